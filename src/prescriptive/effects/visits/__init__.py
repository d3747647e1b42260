"""Effects on an outcome with visits: by the mixed model, and under assumptions about dropout."""
