format: 3
analyses:
  - name: stored
    table: trial.csv
    synthetic: true
    id: patient
    treatment: arm
    outcome: relapse
    better: lower
    covariates: [age, smoker]
    adjust: [site]
    subgroups: [smoker, {age: [65]}]
    worthwhile: 0.05
    planned: "Analysis plan 2.0"
