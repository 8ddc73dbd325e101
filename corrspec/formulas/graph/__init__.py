"""A workbook's formulas as a graph: what each cell reads, and in which order."""
