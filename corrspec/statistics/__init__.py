"""Each statistic once: of a sample, exact, and as an Excel formula."""
