"""The STAR*D download from the NIMH Data Archive, as a cohort, covariates and an outcome."""
