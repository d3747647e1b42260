"""The value of a rule, in sample and validated. These modules know no file or report."""
