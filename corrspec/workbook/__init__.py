"""A workbook as a Model: which cells go in and come out, and running its trials."""
