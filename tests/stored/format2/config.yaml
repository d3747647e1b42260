format: 2
analyses:
  - name: stored
    table: trial.csv
    synthetic: true
    id: patient
    treatment: arm
    arm_names: {1: usual care, 2: the drug}
    outcome: score
    outcome_name: Symptom score
    unit: points
    better: lower
    covariates: ["age:smoking"]
    bootstrap: 100
    splits: 10
    permutations: 10
