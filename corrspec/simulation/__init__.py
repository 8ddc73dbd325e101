"""From a Model to a Result: everything that needs more than one run."""
