"""Methods that learn a treatment rule. They know no file, trial or report."""
