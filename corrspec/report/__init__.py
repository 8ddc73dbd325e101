"""What a run shows: the schema, measuring, and the sections as data."""
