"""Arithmetic, totals and engineering."""
