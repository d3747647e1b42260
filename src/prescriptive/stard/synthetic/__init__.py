"""A made-up archive in the layout of the real download, with a known best rule."""
