"""Compiled loops over arrays, and nothing else.

Each file has its own small helpers, because numba's cache misses an edit to another file.
"""
