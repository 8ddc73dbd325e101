"""A family's parameters from percentiles and moments."""
