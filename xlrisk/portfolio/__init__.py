"""Portfolio risk, its sources, and portfolios of least risk."""
