"""Estimates with their standard errors, and the regressions and curves that give them."""
