"""From an unknown file to a first config."""
