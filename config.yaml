# `snakemake --cores 8` runs every analysis listed here. docs/config.md explains each key.
format: 3
seed: 2014

analyses:
  # The paper's question: after citalopram fails, bupropion or sertraline?
  - name: level2_bup_vs_ser
    stard:
      archive: synthetic  # made-up patients; put the folder or zip of the real download here
      level: 2
    arms: [BUP, SER]
    arm_names: {BUP: bupropion, SER: sertraline}
    missing_outcomes: exclude    # the paper analyses complete cases, so these two
    missing_covariates: exclude  # replace the defaults, weight and impute
    adjust: [qids_total]  # the score when Level 2 began
    subgroups: [female, age_years, hrsd_total, qids_c_percent_improvement]

  # The whole trial: who went where, how many got well, and who relapsed.
  - name: stard_course
    stard: {archive: synthetic, level: all}

  # A real HIV trial: zidovudine with didanosine (1) or with zalcitabine (2).
  - name: actg175
    table: data/raw/ACTG175.csv  # fetched on the first run
    id: pidnum
    treatment: arms
    arms: [1, 2]
    arm_names: {1: zidovudine + didanosine, 2: zidovudine + zalcitabine}
    outcome: cd420
    outcome_name: CD4 count at 20 weeks
    unit: cells/mm³
    better: higher
    covariates: [age, wtkg, hemo, homo, drugs, karnof, oprior, z30, preanti, race, gender,
                 str2, strat, symptom, cd40, cd80]
    adjust: [strat, cd40]
    subgroups: [{age: [30, 40]}, gender, race, homo, symptom, str2, cd40]
    methods: [average, sas, s_score, lasso]  # the last three are the paper's
    labels:
      age: Age (years)
      wtkg: Weight (kg)
      hemo: Haemophilia
      homo: Homosexual activity
      drugs: History of intravenous drug use
      karnof: Karnofsky score
      oprior: Earlier antiretrovirals other than zidovudine
      z30: Zidovudine in the 30 days before
      preanti: Days of earlier antiretrovirals
      race: Race other than white
      gender: Male
      str2: Antiretroviral-experienced
      strat: Antiretroviral history stratum
      symptom: Symptomatic
      cd40: CD4 count at baseline
      cd80: CD8 count at baseline

  # Remove the marks to run one of these.
  #
  # - name: actg175_progression  # days to a fall in CD4 count of half, AIDS or death
  #   table: data/raw/ACTG175.csv
  #   id: pidnum
  #   treatment: arms
  #   arms: [1, 2]
  #   outcome: days
  #   survival: {status: cens, event: 1, horizon: 1000}
  #   better: higher
  #   covariates: ["age:symptom", cd40, cd80]
  #
  # - name: level2_all_outcomes  # further outcomes, and side effects
  #   stard: {archive: synthetic, level: 2}
  #   arms: [BUP, SER]
  #   adjust: [qids_total]
  #   outcomes:  # on everyone who was assigned
  #     - name: course
  #       outcome: qids_c
  #       outcome_name: QIDS-C16 over the weeks
  #       visits: {values: [2, 4, 6, 9, 12]}
  #     - name: remission_hrsd  # the trial's own primary outcome
  #       outcome: remission_hrsd
  #       outcome_name: Remission (HRSD-17 of 7 or less)
  #     - name: remission_qids_sr
  #       outcome: remission_qids_sr
  #       outcome_name: Remission (QIDS-SR16 of 5 or less)
  #       missing_outcomes: failure
  #     - name: response_qids_sr
  #       outcome: response_qids_sr
  #       outcome_name: Response (QIDS-SR16 halved)
  #       missing_outcomes: failure
  #   harms: prise  # the checklist of side effects
  #
  # - name: level2_course  # the mixed model over the level's weeks, and analyses of dropout
  #   stard: {archive: synthetic, level: 2}
  #   arms: [BUP, SER]
  #   visits: {values: [2, 4, 6, 9, 12]}
  #   adjust: [qids_total]
  #
  # - name: level2_time_to_remission
  #   stard: {archive: synthetic, level: 2}
  #   arms: [BUP, SER]
  #   outcome: time_to_remission
  #   survival: {horizon: 84}  # days
  #
  # - name: level2_switch_vs_augment
  #   stard: {archive: synthetic, level: 2}
  #   arms:
  #     switch: [BUP, SER, VEN]
  #     augment: [CIT+BUP, CIT+BUS]
  #
  # - name: level2_three_switches
  #   stard: {archive: synthetic, level: 2, week: 6}
  #   arms: [BUP, SER, VEN]
  #   outcome: change  # qids_c (the default), qids_sr, change, response or remission
  #
  # - name: level2a
  #   stard: {archive: synthetic, level: 2A}
  #   arms: [BUP, VEN]
  #
  # - name: level3_lithium_vs_thyroid
  #   stard: {archive: synthetic, level: 3}
  #   arms:
  #     lithium: [CIT+LI, BUP+LI, SER+LI, VEN+LI]
  #     thyroid: [CIT+THY, BUP+THY, SER+THY, VEN+THY]
  #   outcome: remission
  #
  # - name: level4
  #   stard: {archive: synthetic, level: 4}
  #   arms: [TCP, VEN+MIRT]
  #   outcome: qids_sr
  #
  # - name: level2_then_level3
  #   stard: {archive: synthetic, level: 2}
  #   arms: [BUP, SER]
  #   second_stage: {level: 3, arms: [MIRT, NTP]}
  #
  # - name: ssri_over_two_levels  # only an SSRI can be augmented into an SSRI, so the options differ
  #   stard: {archive: synthetic, level: 2}
  #   arms: {SSRI: [SER], other: [BUP, VEN]}
  #   second_stage:
  #     level: 3
  #     arms:
  #       SSRI with lithium: [SER+LI]
  #       SSRI with thyroid: [SER+THY]
  #       other with lithium: [BUP+LI, VEN+LI]
  #       other with thyroid: [BUP+THY, VEN+THY]
  #
  # - name: level2_depressed  # your own population and outcome
  #   stard: {archive: synthetic, level: 2}
  #   arms: [BUP, SER]
  #   where: hrsd_total >= 14
  #   derive: {fall: qids_sr_entry - qids_sr_exit}
  #   outcome: fall
  #   better: higher

# `make simulations` runs the paper's study. Change these to size a trial of your own.
simulation:
  replicates: 500
  n: 200
  p: 1000
  models: [I, II, III]
  correlations: [0.2, 0.5, 0.8]
  n_prescriptive: [3, 8]
  designs: [randomized, observational]
