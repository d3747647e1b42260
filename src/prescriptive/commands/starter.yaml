# `prescriptive check` shows how your data are read. `prescriptive run --cores 8` runs every
# analysis listed here, and writes reports/index.html.
format: 2
seed: 2014

analyses:
  # STAR*D, Level 2: after citalopram fails, bupropion or sertraline?
  - name: level2_bup_vs_ser
    stard:
      archive: synthetic  # made-up patients; put the folder or zip of the real download here
      level: 2            # 2, 2A, 3 or 4
    arms: [BUP, SER]
    arm_names: {BUP: bupropion, SER: sertraline}
    # outcome: remission  # qids_c (the default), qids_sr, change, response or remission

  # Your own trial, with one row a patient. Remove the marks and fill it in.
  #
  # - name: my_trial
  #   table: data/raw/my_trial.csv  # or .xlsx, .sas7bdat, .xpt, .dta, .sav, .rds, .parquet
  #   id: patient                   # optional
  #   treatment: arm
  #   arms: [drug, placebo]         # optional; the default is every arm
  #   outcome: score_week12
  #   outcome_name: Depression score at week 12  # optional, as is the next
  #   unit: points
  #   better: lower                 # or higher
  #   covariates: [age, sex, "baseline_*", "item1:item20"]  # only what was known before treatment
  #   missing_values: [-99]
  #   derive: {change: score_week12 - baseline_score}  # see also join, recode and where
  #   missing_covariates: impute    # or exclude
  #   missing_outcomes: exclude     # or weight
  #   propensity: share             # or estimated, if the arms were not randomized
  #   methods: [average, sas, s_score, lasso]
  #   primary: average              # decides the answer: choose it before you see any result
