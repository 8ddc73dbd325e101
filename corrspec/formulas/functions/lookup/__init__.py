"""Functions that find, pick and rearrange cells."""
