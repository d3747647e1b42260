"""Each kind of outcome, from its columns to its words. `trial/outcome.py` has the protocol."""
