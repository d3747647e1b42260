"""Effects of treatment: on average, in subgroups, and whether they vary at all."""
