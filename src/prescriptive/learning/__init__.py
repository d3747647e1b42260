"""Treatment rules: how they are learned, valued, saved and applied."""
