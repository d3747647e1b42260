"""A time to an event, which follow-up may have ended before."""
