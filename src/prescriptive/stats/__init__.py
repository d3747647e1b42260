"""Statistics on arrays: estimates, regressions, curves and the working models of learners."""
