"""Simulated trials with a known truth: the paper's study, and checks of calibration."""
