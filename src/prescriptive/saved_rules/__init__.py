"""Apply a saved or written rule: to new patients, or to another trial as a fixed rule."""
