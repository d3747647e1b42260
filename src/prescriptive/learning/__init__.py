"""Treatment rules: how they are learned, and what they are worth in sample and validated."""
