"""From a workbook's random calls to a Spec."""
