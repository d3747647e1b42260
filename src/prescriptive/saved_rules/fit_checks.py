"""Warnings that a rule from elsewhere does not fit this trial, or knows too much of it."""

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import counted
from prescriptive.learning.saved_rule import CategoryTerm, DecisionRule, NumberTerm, Term, range_of
from prescriptive.saved_rules.prediction import Prediction
from prescriptive.tables.values import is_among
from prescriptive.trial.analysis_set import AnalysisSet

MOST_OUTSIDE = 0.25  # the share of patients outside the training range
SCALE = 1.8  # the least factor between two usual units, as of Celsius and Fahrenheit
FEWEST_VALUES = 6
FEW_DEPARTING = 20  # patients
N_BANDS = 20  # of a continuous outcome
MOST_UNEXPLAINED = 0.1  # the share of those who depart from the rule's commonest arm
SAME_PATIENTS = Caution(
    "rule_in_sample",
    "It seems to have been learned from these same patients, or from some of them. If so, its "
    "value here is in-sample and too optimistic, and confirms nothing.",
)
CONVERT = "Convert it under 'derive', and name the result under the rule's 'columns'."


def doubts(rule: DecisionRule, found: Prediction, in_sample: bool) -> list[Caution]:
    warnings = [SAME_PATIENTS] if in_sample or _has_same_means(rule, found) else []
    warnings += _mismatches(rule, found)
    for name, blank in found.blanks.items():
        if blank.any():
            taken = "false" if rule.written else "the mean where the rule was learned"
            n = counted(int(blank.sum()), "patient")
            doubt = f"{name!r} is blank for {n}, and is taken as {taken}."
            warnings.append(Caution("rule_blanks", doubt, columns=() if rule.written else (name,)))
    n_departing = len(found.chosen) - int(np.bincount(found.chosen).max())
    if n_departing < FEW_DEPARTING:
        doubt = "It gives everyone the same arm, so it cannot beat every arm."
        if n_departing:
            doubt = (
                f"It gives all but {counted(n_departing, 'patient')} the same arm. Its gain rests "
                "on those few, and the interval may be too narrow."
            )
        warnings.append(Caution("rule_hardly_varies", doubt))
    return warnings + found.columns.warnings


def _mismatches(rule: DecisionRule, found: Prediction) -> list[Caution]:
    warnings = []
    for term in rule.covariates:
        own = found.parts[term.name].values.dropna()
        if isinstance(term, NumberTerm) and len(own) and _has_other_units(term, own):
            doubt = (
                f"'{term.name}' seems to be in other units: its mean is {own.mean():.3g} here, and "
                f"was {term.imputed:.3g} where the rule was learned."
            )
            warnings.append(Caution("rule_mismatch", doubt, CONVERT, "derive", (term.name,)))
        if isinstance(term, CategoryTerm) and found.parts[term.name].out_of_range.any():
            n = counted(int(found.parts[term.name].out_of_range.sum()), "patient")
            doubt = (
                f"'{term.name}' has a category that the rule does not list, for {n}. It counts as "
                "the average where the rule was learned."
            )
            remedy = "If it is only spelt otherwise, match it under 'recode'."
            warnings.append(Caution("rule_mismatch", doubt, remedy, "recode", (term.name,)))
        elif isinstance(term, CategoryTerm) and _is_read_by_codes(term, found):
            doubt = (
                f"'{term.name}' holds codes, which are taken to mean what they did where the rule "
                "was learned."
            )
            remedy = "If they do not, give them their labels under 'recode'."
            warnings.append(Caution("rule_mismatch", doubt, remedy, "recode", (term.name,)))
    for condition in found.one_sided:
        doubt = (
            f"The condition {condition!r} is the same for every patient, as if a column were in "
            "other units or spelt otherwise."
        )
        warnings.append(Caution("rule_mismatch", doubt, CONVERT, "derive"))
    return warnings


def hindsight(chosen: pd.Series, analysed: AnalysisSet) -> list[Caution]:
    """Warn of a rule whose choice follows from the treatment or the outcome, under any name."""
    arm, outcome = (
        analysed.patients["arm"],
        analysed.account.outcome.what_happened(analysed.recorded),
    )
    if outcome.nunique() > N_BANDS:
        outcome = pd.qcut(outcome, N_BANDS, labels=False, duplicates="drop")
    warnings = []
    for role, values in (("treatment that they received", arm), ("outcome", outcome)):
        counts = pd.crosstab(values.to_numpy(), chosen.to_numpy()).to_numpy()
        departing = counts.sum() - counts.sum(axis=0).max()
        unexplained = counts.sum() - counts.max(axis=1).sum()
        if departing >= FEW_DEPARTING and unexplained <= MOST_UNEXPLAINED * departing:
            doubt = (
                f"Its choice for nearly every patient can be told from the {role}. If it uses a "
                "column that was not known before treatment, its value means nothing."
            )
            warnings.append(Caution("after_treatment", doubt, "Remove any such.", "fixed_rules"))
    return warnings


def _has_other_units(term: NumberTerm, values: pd.Series) -> bool:
    low, high = term.range
    if term.is_withheld:  # it has no slope, so its unit cannot matter
        return False
    if (~values.between(low, high)).mean() > MOST_OUTSIDE:
        return True
    if values.nunique() < FEWEST_VALUES:  # a flag or a small count, which may just be rarer
        return False
    # A skewed measure can double and stay in range, or crowd into one end of it.
    is_rescaled = low >= 0 and not term.imputed / SCALE < values.mean() < term.imputed * SCALE
    return bool(is_rescaled or 10 * np.ptp(values) < high - low)


def _is_read_by_codes(term: CategoryTerm, found: Prediction) -> bool:
    table = found.columns.table
    labels = found.columns.labels(table.place(term.name, "the rule")).dropna()
    return bool(term.codes) and not is_among(labels, term.categories).all()


def seems_in_sample(rule: DecisionRule, found: Prediction, patients: pd.DataFrame) -> bool:
    """A saved rule holds no patient, but its fit, means and quartiles are like a fingerprint."""
    if found.predicted is None:
        return False
    received = pd.Index(rule.arms).get_indexer(patients["arm"])
    residuals = patients["outcome"] - found.predicted[np.arange(len(received)), received]
    if abs(residuals[received >= 0].mean()) < 1e-9 * patients["outcome"].std():
        return True
    values = {name: part.values.dropna() for name, part in found.parts.items()}
    measures = [
        t
        for t in rule.covariates
        if isinstance(t, NumberTerm) and values[t.name].nunique() >= FEWEST_VALUES
    ]
    if measures and _has_same_means(rule, found):  # flags alone can agree by chance
        return True
    # Where hardly two patients share a value, two trials hardly share a given one.
    shared = [
        values[term.name].isin([end]).any()
        for term in measures
        if values[term.name].nunique() > 0.9 * len(values[term.name])
        for end in term.quartiles or term.range
        if end % 1 and end != round(end, 1)  # a round bound is nobody's
    ]
    return bool(sum(shared) >= max(2, len(shared) / 2))


def _has_same_means(rule: DecisionRule, found: Prediction) -> bool:
    with_means = [term for term in rule.covariates if not term.is_withheld]
    alike = [_has_same_mean(rule, t, found.parts[t.name].values.dropna()) for t in with_means]
    return bool(alike) and all(alike)


def _has_same_mean(rule: DecisionRule, term: Term, values: pd.Series) -> bool:
    if isinstance(term, NumberTerm):
        ranges = [(values.min(), values.max()), range_of(values.to_numpy())] if len(values) else []
        same_range = term.range in ranges or bool(rule.smallest_count)
        return same_range and bool(np.isclose(values.mean(), term.imputed, rtol=1e-9, atol=1e-12))
    return all(np.isclose((values == c).mean(), share) for c, share in term.imputed.items())
