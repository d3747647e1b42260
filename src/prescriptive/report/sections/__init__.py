"""A function for each section of a report, from what was found to a list of blocks."""
