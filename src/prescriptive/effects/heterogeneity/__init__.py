"""Whether the effect of treatment varies: the global test, and the groups that show how."""
