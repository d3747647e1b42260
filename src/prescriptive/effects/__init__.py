"""What a trial shows without a rule: its description, its effects, and whether they vary."""
