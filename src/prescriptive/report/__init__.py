"""Reports, figures and tables. They show aggregates only."""
