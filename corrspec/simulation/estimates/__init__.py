"""How sure a statistic is, from a run and its replicates."""
