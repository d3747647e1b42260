"""A trial's account, as text for a terminal."""

from collections.abc import Mapping, Sequence

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import listing
from prescriptive.learning.records import AppliedRule
from prescriptive.trial.account import Covariate
from prescriptive.trial.analysis_set import AnalysisSet
from prescriptive.trial.trial import Trial


def print_rows(rows: Sequence[Sequence[object]]) -> None:
    """Print an indented table, with counts to the right of their columns."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            str(cell).rjust(width) if isinstance(cell, int) else str(cell).ljust(width)
            for cell, width in zip(row, widths, strict=True)
        ]
        print(f"  {'  '.join(cells)}".rstrip())


def print_shaping(analysed: AnalysisSet) -> None:
    if analysed.account.shaping:
        print("Shaping")
        print_rows([[sentence] for sentence in analysed.account.shaping])


def print_own_reading(entry: AnalysisSet, main: AnalysisSet) -> None:
    """Print how a further outcome was read and shaped, where that differs from the main one."""
    known = {*main.account.notes, *main.account.shaping}
    print_rows([[s] for s in (*entry.account.notes, *entry.account.shaping) if s not in known])


def print_harms_and_leaving(trial: Trial) -> None:
    arms = trial.main.account.first_decision.arms

    def row(label: str, arm: pd.Series) -> list[object]:
        return [label, *(int((arm == each).sum()) for each in arms)]

    if harms := trial.secondary.harms:
        account, events = harms.account, harms.events
        print(f"Harms\n  From {account.source}, among {account.population}")
        print_rows([[note] for note in account.notes])
        rows: list[Sequence[object]] = [["", *arms], row("Patients counted", harms.arm)]
        rows.append(row("With any harm", harms.arm[events.index.unique()]))
        if account.serious is not None:
            rows.append(
                row("With a serious one", harms.arm[events.index[events["is_serious"]].unique()])
            )
        print_rows(rows)
        print(f"  The commonest: {listing(events['term'].value_counts().index, 5)}")
    if leaving := trial.secondary.leaving:
        print(f"Leaving\n  From {leaving.account.source}")
        print_rows([[note] for note in leaving.account.notes])
        by_reason = trial.assigned["arm"][leaving.reasons.index].groupby(leaving.reasons)
        print_rows([["Reason", *arms], *(row(str(reason), own) for reason, own in by_reason)])


def print_arm_names(analysed: AnalysisSet) -> None:
    if names := analysed.account.arm_names:
        print("Arms")
        print_rows(list(names.items()))


def print_flow(analysed: AnalysisSet) -> None:
    account = analysed.account
    rows = [(account.n_source, account.source_label)]
    for exclusion in account.flow:
        rows.append((-exclusion.n, exclusion.reason + _by_arm(exclusion.by_arm)))
    rows.append((account.n, "Analysed" + _by_arm(analysed.arm_sizes(0))))
    for decision in range(1, len(account.decisions)):
        sizes = analysed.arm_sizes(decision)
        rows.append(
            (sum(sizes.values()), f"At the {account.decision_name(decision)}{_by_arm(sizes)}")
        )
    print_rows(rows)


def print_counts(analysed: AnalysisSet) -> None:
    account, recorded = analysed.account, analysed.recorded
    arms = account.first_decision.arms
    counts = [account.outcome.counts_by_arm(recorded[recorded["arm"] == arm]) for arm in arms]
    if counts[0]:
        names = [account.arm_names.get(arm, arm) for arm in arms]
        print_rows([("", *names), *((label, *(n[label] for n in counts)) for label in counts[0])])


def _by_arm(counts: Mapping[str, int | None]) -> str:
    parts = [f"{arm}: {'withheld' if n is None else n}" for arm, n in counts.items()]
    return f" ({', '.join(parts)})" if parts else ""


def reading_of(analysed: AnalysisSet, covariate: Covariate) -> str:
    """Say what a covariate turned out to be."""
    if covariate.dropped:
        return f"dropped: {covariate.dropped}"
    values = analysed.values_of(covariate).dropna()
    if covariate.kind == "category":
        return f"categories: {listing(f'{v} ({n})' for v, n in values.value_counts().items())}"
    return f"number, {values.min():g} to {values.max():g}, mean {values.mean():g}"


def print_covariates(analysed: AnalysisSet, covariates: list[Covariate]) -> None:
    rows = [
        (c.name, c.blank, c.missing_codes, c.out_of_range, reading_of(analysed, c))
        for c in covariates
    ]
    print_rows([("covariate", "blank", "missing codes", "out of range", "read as"), *rows])


def print_warnings(warnings: list[Caution]) -> None:
    """Leave out the open doubts, which are errors."""
    for warning in warnings:
        if not warning.stops:
            print(f"{'Note' if warning.is_settled else 'Warning'}: {warning.in_full}")


def print_fixed_rules(rules: Mapping[str, AppliedRule]) -> None:
    if rules:
        print("Fixed rules")
    for name, rule in rules.items():
        print(f"  {name}, by {listing(rule.rule.names)}, assigns{_by_arm(rule.assigned)}")
