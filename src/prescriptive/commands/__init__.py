"""What each `prescriptive` command does."""
