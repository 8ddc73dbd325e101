"""What a workbook's cells are for: its outputs, and what they are called."""
