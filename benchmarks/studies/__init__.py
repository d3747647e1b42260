"""Simulated trials with a known truth, which the long studies and the tests share."""
