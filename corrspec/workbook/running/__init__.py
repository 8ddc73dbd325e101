"""Takes a plan's trials through a workbook's formulas."""
