"""From a user's files to a trial's parts: a cohort, its covariates and its outcome."""
