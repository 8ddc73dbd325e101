"""Loans, bonds, cash flows and depreciation."""
