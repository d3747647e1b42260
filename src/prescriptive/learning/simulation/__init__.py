"""The simulation study of Fan, Lu & Song: its models, its replicates and its tables."""
