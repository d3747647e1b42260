"""From a table's cells to a trial's parts: what each column means, and the traps."""
