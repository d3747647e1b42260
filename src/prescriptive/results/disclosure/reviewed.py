"""The numbers that may be published under `smallest_count`. Any other is dropped.

A field belongs here once the pass withholds its small counts, or if it can tell of none.
"""

from dataclasses import fields, is_dataclass
from numbers import Number
from typing import Any, TypeVar

from prescriptive.records import Record
from prescriptive.trial.outcome import Outcome

Value = TypeVar("Value")
# By the name of the record that declares each field.
REVIEWED = {
    # Estimates
    "Interval": "estimate low high",
    "Estimate": "value se df largest",
    "Method": "n n_refits",
    "FewEvents": "burdens one_event largest direction",
    # The description
    "Outline": "n",
    "Clustering": "n",
    "Description": "n_covariates n_imputed baseline_sizes smallest_count digits",
    "OutcomeDescription": "sd",
    "Flow": "first_decision_only",
    "Count": "n by_arm clusters",
    "ArmOutcome": "n n_observed mean sd tally median quartiles totals",
    "Histogram": "edges counts",
    "SurvivalCurves": "ticks",
    "Horizon": "horizon",
    "Curve": "times event_free at_risk",
    "Attendance": "n",
    "BaselineVariable": "n_blank",
    "BaselineRow": "means sds counts shares standardized_difference",
    "Cleaning": "blank missing_codes out_of_range",
    "RareFlag": "value counts",
    "Truth": "arm_values best_value luck",
    "HarmCounts": "n",
    "Harm": "n patients events new",
    "LeavingDescription": "left reasons",
    # Effects
    "Effects": "n_in_families",
    "OutcomeEffects": "worthwhile",
    "Effect": "p_value rank_p_value log_rank_p_value holm_p_value",
    "NonInferiority": "margin p_value worst",
    "Margin": "size",
    "Ranking": "overall_p_value",
    "Pair": "p_value holm_p_value",
    "Schedule": "at",
    "DropoutEffects": "tipping_point",
    "Subgroup": "p_value ratio_p_value",
    "Level": "n",
    "Group": "n",
    "ArmMean": "n mean error",  # and no events, of which two counts may differ by a small one
    "DecisionHeterogeneity": "detectable_interaction",
    "HeterogeneityTest": "p_value risk_p_value flips",
    "CovariateTest": "p_value",
    "Weights": "largest extreme_from overlap",
    # Rules
    "Selection": "n_bootstrap",
    "Stopping": "cutoff max_steps",
    "LearnedMethod": "true_value",
    "FittedRule": "assigned advantages path cutoff n_nonzero inclusion penalty",
    "DecisionRule": "intercepts tie smallest_count",
    "NumberTerm": "range imputed slopes quartiles",
    "SavedThreshold": "above adds",
    "CategoryTerm": "imputed slopes",
    "ValidatedMethods": "training_share n_fits",
    "ValidatedMethod": "stability true_value",
    "Planning": "departing detectable_gain patients_to_confirm sizes",
    "PowerCurve": "gain patients clusters power",
    "PermutedGains": "gain size shuffled_gains shuffled_sizes p_value",
}


def reviewed_only(value: Value) -> Value:
    """Return a copy in which each number that is not reviewed has its field's default."""
    found: Any = value
    if isinstance(value, dict):
        found = {key: reviewed_only(each) for key, each in value.items()}
    elif isinstance(value, list):
        found = list(map(reviewed_only, value))
    elif isinstance(value, Record) and not isinstance(value, Outcome):  # which is a definition
        kept = _kept(value, dict(value))
        for name, field in type(value).model_fields.items():
            if name not in kept and field.is_required():
                raise LookupError(f"{type(value).__name__}.{name} is not reviewed for publishing.")
        found = value.model_construct(value.model_fields_set & kept.keys(), **kept)
    elif is_dataclass(value) and not isinstance(value, type):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        found = type(value)(**_kept(value, given))
    return found


def _kept(record: object, given: dict[str, object]) -> dict[str, object]:
    names = " ".join(REVIEWED.get(kind.__name__, "") for kind in type(record).__mro__).split()
    return {n: reviewed_only(v) for n, v in given.items() if n in names or not _holds_a_number(v)}


def _holds_a_number(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return any(map(_holds_a_number, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Number) and not isinstance(value, bool)
