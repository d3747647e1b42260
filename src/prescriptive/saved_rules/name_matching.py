"""A fixed rule in this trial's terms: its arms, its columns, and how those are prepared."""

from dataclasses import dataclass

from prescriptive.cautions import Caution
from prescriptive.config.schema import FixedRule
from prescriptive.errors import InputError, example, listing, suggestion
from prescriptive.formats.spelling import folded
from prescriptive.learning.saved_rule import Branch, DecisionRule, NumberTerm, Term, WrittenRule
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns
from prescriptive.tables.expression import columns_in, parse, renamed
from prescriptive.tables.shaping import Shaper
from prescriptive.tables.values import label_key
from prescriptive.trial.account import Preparation, TrialAccount

OUTCOME_KEYS = ("outcome", "survival.status")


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
