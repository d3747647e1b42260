"""A fixed rule in this trial's terms, and warnings that it does not fit them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import FixedRule
from prescriptive.errors import InputError, counted, example, listing, suggestion
from prescriptive.formats.table import folded
from prescriptive.learning.new_patients import Prediction
from prescriptive.learning.saved_rule import (
    Branch,
    CategoryTerm,
    DecisionRule,
    NumberTerm,
    Term,
    WrittenRule,
    range_of,
)
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import columns_in, parse, renamed
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import is_among, label_key
from prescriptive.trial.account import Preparation, TrialAccount
from prescriptive.trial.analysis_set import AnalysisSet

OUTCOME_KEYS = ("outcome", "survival.status")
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


@dataclass(frozen=True)
class Target:
    """The trial that a rule is carried to."""

    account: TrialAccount
    shaper: Shaper
    columns: Columns
    roles: dict[int, str]  # the columns that no rule may use, with the key that names each


def doubtful_columns(rule: DecisionRule, target: Target) -> list[Caution]:
    """Warn of a column behind the outcome. As a covariate, it is declared to be its baseline."""
    shaper, table = target.shaper, target.shaper.table

    def sources(names: list[str]) -> set[int]:
        places = [place for name in names for place in table.places_of(name)]
        return {source for place in places for source in shaper.sources(place)}

    outcomes = [table.headers[p] for p, key in target.roles.items() if key in OUTCOME_KEYS]
    declared = [covariate.name for covariate in target.account.covariates]
    used = [*rule.names, *(step.name for step in rule.preparations or [])]
    return [
        Caution(
            "after_treatment",
            f"It uses '{table.headers[place]}', from which the outcome is derived. If that was "
            "not known before treatment, the rule's value means nothing.",
            "If it was, list it under 'covariates'.",
            "covariates",
            (table.headers[place],),
        )
        for place in sorted((sources(used) & sources(outcomes)) - sources(declared))
    ]


def written_rule(keys: FixedRule) -> DecisionRule:
    arms: list[str] = []
    columns: list[str] = []

    def choice_of(keys: FixedRule | str | None) -> str | Branch:
        if not isinstance(keys, FixedRule):
            arms.append(str(keys))
            return str(keys)
        condition = str(keys.condition)
        try:
            columns.extend(columns_in(parse(condition)))
        except InputError as error:
            raise error.within(f"the condition {condition[:80]!r}") from None
        then, otherwise = choice_of(keys.then), choice_of(keys.otherwise)
        return Branch(condition=condition, then=then, otherwise=otherwise)

    written = WrittenRule(branch=choice_of(keys), columns=distinct(columns))
    return DecisionRule(intercepts=dict.fromkeys(arms, 0.0), covariates=[], tie=0, written=written)


def translated(rule: DecisionRule, keys: FixedRule, target: Target) -> DecisionRule:
    """Return a rule that can be applied to this trial's raw columns, as to new patients'."""
    arms = _arms(rule, keys, target.account)
    translator = _Translator(rule, keys, target)
    for name in rule.names:
        translator.include(name)
    terms = [translator.term(term, arms) for term in rule.covariates]
    written = None
    if rule.written:
        columns = distinct(map(translator.name, rule.names))
        written = WrittenRule(columns=columns, branch=translator.choice(rule.written.branch, arms))
    elif len({term.name for term in terms}) < len(terms):
        raise InputError("'columns' gives two of its covariates the same column. Change one.")
    steps = list(translator.steps.values())
    is_prepared = any(s.expression or s.blank_means or s.recodings or s.not_missing for s in steps)
    return DecisionRule(
        intercepts=_by_arm(rule.intercepts, arms),
        covariates=terms,
        preparations=steps if written or is_prepared else None,
        tie=rule.tie,
        written=written,
        smallest_count=rule.smallest_count,
    )


def _arms(rule: DecisionRule, keys: FixedRule, account: TrialAccount) -> dict[str, str]:
    """Return this trial's arm for each of the rule's."""
    ours = account.first_decision.arms
    spellings = {label_key(name): arm for arm, name in account.arm_names.items()}
    spellings |= {label_key(arm): arm for arm in ours}
    given = {label_key(theirs): arm for theirs, arm in keys.arms.items()}
    for theirs in keys.arms:
        if label_key(theirs) not in map(label_key, rule.arms):
            raise InputError(
                f"'arms' maps {theirs}, which it lacks. {suggestion(theirs, rule.arms)}"
            )
    arms = {}
    for theirs in rule.arms:
        wanted = given.get(label_key(theirs), theirs)
        if label_key(wanted) not in spellings:
            raise InputError(
                f"it needs the arm '{wanted}', but this analysis compares {listing(ours)}. Map the "
                "rule's arm to one of those with its key 'arms'. "
                + example("arms", {theirs: "YOUR_ARM"})
            )
        arms[theirs] = spellings[label_key(wanted)]
    if not rule.written and len(set(arms.values())) < len(arms):
        raise InputError("'arms' makes two of its arms the same. Map each to an arm of its own.")
    return arms


def _by_arm(figures: dict[str, float], arms: dict[str, str]) -> dict[str, float]:
    return {arms[arm]: figure for arm, figure in figures.items()}


class _Translator:
    """Gathers the steps for each column: this analysis's own, and then any of the rule's."""

    def __init__(self, rule: DecisionRule, keys: FixedRule, target: Target) -> None:
        self._target, self._table = target, target.shaper.table
        self._theirs = {folded(step.name): step for step in rule.preparations or []}
        self._given = {folded(theirs): ours for theirs, ours in keys.columns.items()}
        self.steps: dict[str, Preparation] = {}
        known = distinct([*rule.names, *(step.name for step in self._theirs.values())])
        for name in keys.columns:
            if folded(name) not in map(folded, known):
                raise InputError(
                    f"'columns' maps '{name}', which it does not use. {suggestion(name, known)}"
                )

    def name(self, theirs: str) -> str:
        return self._given.get(folded(theirs), theirs)

    def include(self, theirs: str) -> None:
        name, step = self.name(theirs), self._theirs.get(folded(theirs))
        if self._table.has(name):
            self._include_ours(self._table.place(name, "columns"), step)
        elif step and step.expression and name == theirs:
            for used in columns_in(parse(step.expression)):
                self.include(used)
            expression = renamed(step.expression, self.name)
            self.steps[folded(name)] = step.model_copy(update={"expression": expression})
        else:
            raise InputError(
                f"it uses the column '{name}', which {self._table.name} lacks. "
                f"{suggestion(name, filter(None, self._table.headers))} Map it with the rule's "
                "key 'columns', or make it with 'derive'. "
                + example("columns", {theirs: "YOUR_COLUMN"})
            )

    def _include_ours(self, place: int, theirs: Preparation | None) -> None:
        shaper, name = self._target.shaper, self._table.headers[place]
        for source in shaper.sources(place):
            if role := self._target.roles.get(source):
                how = "is" if source == place else "is derived from"
                raise InputError(
                    f"it uses '{name}', which {how} the {role}. A rule may use only what was known "
                    "before treatment: remove that column from it."
                )
        *sources, ours = shaper.steps(place, self._target.columns)
        for step in sources:
            self.steps.setdefault(folded(step.name), step)
        if theirs and not theirs.expression:
            # A recoding that both trials make is made once, since it may swap two codes.
            ours.recodings = ours.recodings + [
                r for r in theirs.recodings if r not in ours.recodings
            ]
            ours.blank_means = ours.blank_means or theirs.blank_means
            ours.missing_values = distinct(ours.missing_values + theirs.missing_values)
            ours.not_missing = distinct(ours.not_missing + theirs.not_missing)
            ours.codes, ours.is_category = ours.codes or theirs.codes, theirs.is_category
        self.steps[folded(name)] = ours

    def term(self, term: Term, arms: dict[str, str]) -> Term:
        term = term.model_copy(deep=True)
        term.name = self.name(term.name)
        step = self.steps[folded(term.name)]
        term.missing_values = distinct(step.missing_values + term.missing_values)
        if isinstance(term, NumberTerm):
            term.slopes = _by_arm(term.slopes, arms)
            for threshold in term.thresholds or []:
                threshold.adds = _by_arm(threshold.adds, arms)
        else:
            term.slopes = {arms[arm]: slopes for arm, slopes in term.slopes.items()}
            term.codes = step.codes or term.codes
        return term

    def choice(self, choice: str | Branch, arms: dict[str, str]) -> str | Branch:
        if isinstance(choice, str):
            return arms[choice]
        return Branch(
            condition=renamed(choice.condition, self.name),
            then=self.choice(choice.then, arms),
            otherwise=self.choice(choice.otherwise, arms),
        )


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
