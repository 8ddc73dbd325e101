"""A family from data, by maximum likelihood."""
