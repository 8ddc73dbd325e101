"""From corr, autocorr and copula statements to groups, each with a feasible method."""
