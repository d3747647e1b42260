"""`smallest_count` is applied here alone. It changes what is shown, and never an estimate."""
