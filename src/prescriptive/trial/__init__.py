"""The waist of the pipeline: one row a patient, with an account of who and what was left out.

Every source yields a cohort, covariates and an outcome, and ``assembly`` joins them. Nothing
after that knows a file format or STAR*D, and nothing before it knows statistics.
"""
