"""Makes a reviewer workbook's sample again, and checks every sheet."""
