"""Statistics of ranges, and distribution functions."""
