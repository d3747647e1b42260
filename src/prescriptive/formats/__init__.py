"""From a file to its cells, with one module a format. Nothing here knows of trials."""
