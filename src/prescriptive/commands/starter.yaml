# `prescriptive check` shows how your data are read. `prescriptive run --cores 8` runs every
# analysis listed here, and writes reports/index.html.
format: 3
seed: 2014

analyses:
  # STAR*D, Level 2: after citalopram fails, bupropion or sertraline?
  - name: level2_bup_vs_ser
    stard:
      archive: synthetic  # made-up patients; put the folder or zip of the real download here
      level: 2            # 2, 2A, 3 or 4
    arms: [BUP, SER]
    arm_names: {BUP: bupropion, SER: sertraline}
    missing_outcomes: exclude    # the paper analyses complete cases, so these two
    missing_covariates: exclude  # replace the defaults, weight and impute
    adjust: [qids_total]  # the score when Level 2 began
    subgroups: [female, age_years, hrsd_total, qids_c_percent_improvement]
    # outcome: remission  # qids_c (the default), qids_sr, change, response or remission

  # Your own trial. Remove the marks and fill it in, or let `prescriptive init FOLDER --table FILE`
  # draft it in a new folder.
  #
  # - name: my_trial
  #   table: data/raw/my_trial.csv  # or .xlsx, .sas7bdat, .xpt, .dta, .sav, .rds, .parquet
  #   id: patient                   # optional
  #   treatment: arm
  #   arms: [placebo, drug]         # optional; the first is the comparator
  #   outcome: score_week12
  #   outcome_name: Depression score at week 12  # optional, as is the next
  #   unit: points
  #   better: lower                 # or higher
  #   covariates: [age, sex, "baseline_*", "item1:item20"]  # only what was known before treatment
  #   adjust: [site, baseline_score]  # for the average effect
  #   subgroups: [sex, {age: [65]}]   # for the forest plot; the default is up to 12 covariates
  #   worthwhile: 2                   # the least difference that matters
  #   missing_values: [-99]
  #   derive: {change: score_week12 - baseline_score}  # see also join, recode and where
  #   missing_covariates: impute    # or exclude
  #   missing_outcomes: weight      # or exclude
  #   propensity: share             # or estimated, if the arms were not randomized
  #   methods: [average]            # add sas, s_score and lasso for the paper's analysis
  #   primary: average              # decides the answer: choose it before you see any result
