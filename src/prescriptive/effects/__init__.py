"""Effects of treatment: on average, in subgroups and by risk. These know no file or report."""
