format: 1
seed: 2014
analyses:
  - name: stored
    table: trial.csv
    synthetic: true
    id: patient
    treatment: arm
    arms: [1, 2]
    outcome: score
    better: lower
    covariates: ["age:smoking"]
    exclude: [platelet]
    labels: {age: Age in years}
    missing_values: {weight: [-99]}
    missing_covariates: impute
    missing_outcomes: weight
    propensity: {1: 0.5}
    methods: [sas]
    stop: none
    bootstrap: 100
    splits: 10
    permutations: 10
