format: 2
analyses:
  - name: stored
    table: trial.csv
    synthetic: true
    id: patient
    treatment: arm
    arm_names: {A: usual care, B: the drug}
    outcome: y
    better: higher
    covariates: ["x*"]
    methods: [sas]
    stop: none
    max_steps: 5
    smallest_count: 5
    bootstrap: 100
    splits: 10
    permutations: 10
