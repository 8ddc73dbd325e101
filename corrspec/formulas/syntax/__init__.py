"""From a formula's text to its tree, and to the cells that it names."""
