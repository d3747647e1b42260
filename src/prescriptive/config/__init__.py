"""The keys of config.yaml, and how it is read."""
