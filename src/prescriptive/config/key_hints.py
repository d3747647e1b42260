"""Keys that people expect from other software, and what to do in their place."""

RECIPES = "docs/recipes.md"
FACTORIAL = (
    "For a factorial trial, make one column of the combinations under 'derive', or analyse one "
    f"factor and list the other under 'adjust': see {RECIPES}."
)
LIMITS = (
    "Sampling weights are not supported, and nor are multiple imputation or networks of studies."
)
_BY_MEANING = {
    ("offset", "person_time", "rate"): (
        "For a count of events, name each patient's time at risk under 'exposure'."
    ),
    ("secondary", "secondary_outcomes", "endpoints"): "List further outcomes under 'outcomes'.",
    ("adverse_events", "safety", "side_effects"): "Name adverse events under 'harms'.",
    ("non_inferiority", "noninferiority"): "Give the non-inferiority margin under 'margin'.",
    ("factorial", "factors", "treatments"): FACTORIAL,
    ("cost", "costs", "threshold", "harm"): (
        "To treat only where the benefit exceeds a cost, take the cost off the outcome under "
        f"'derive': see {RECIPES}. For a table of adverse events, see 'harms'."
    ),
    ("crossover", "period", "sequence", "paired"): (
        "For a crossover, keep a row for each period, name the subject under 'cluster', and list "
        f"the period under 'adjust': see {RECIPES}."
    ),
    ("weights", "weight", "sample_weights", "sampling_weights"): (
        f"{LIMITS} For unequal probabilities of assignment see 'propensity', and for dropout see "
        "'missing_outcomes'."
    ),
    ("imputation", "imputations", "impute"): (
        f"{LIMITS} See 'missing_covariates', 'missing_outcomes' and 'visits'."
    ),
    ("random", "random_effects", "repeated", "mmrm"): (
        "For the mixed model for repeated measures see 'visits', and for sites or schools see "
        "'cluster'."
    ),
    ("network",): f"{LIMITS} Studies that have the same arms are pooled with 'append' and 'study'.",
    ("strata", "stratify"): (
        "List the strata under 'adjust'. If they had different allocation ratios, name their "
        "column under 'study'."
    ),
    ("arm_order", "control", "comparator", "reference"): (
        "List the arms under 'arms', with the comparator first."
    ),
    ("ordinal", "ordered"): "List the outcome's categories in order under 'scale'.",
}
HINTS = {key: hint for keys, hint in _BY_MEANING.items() for key in keys}
