"""Typed records of what is found, and their stored forms."""
