"""The reviewer workbook."""
