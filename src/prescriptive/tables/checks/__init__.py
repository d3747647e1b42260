"""Checks that flag a table which may have been misread. They change no value."""
