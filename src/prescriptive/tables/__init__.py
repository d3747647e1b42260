"""From the files that trialists have to typed columns."""
