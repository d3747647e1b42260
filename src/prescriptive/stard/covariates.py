"""The codebook's covariates as columns of a comparison's table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, counted, listing
from prescriptive.formats.table import Cleaned
from prescriptive.stard import design
from prescriptive.stard.cohort import entries_of
from prescriptive.stard.tables import CleanedCovariate, Tables, at_level
from prescriptive.trial.account import CohortAccount, CovariatesAccount
from prescriptive.trial.parts import Part, members_of

MOSTLY = 0.5
MANY = 400  # patients, among whom even a rare category should occur
PREVIOUS = {"2": "Level 1", "2A": "Level 2", "3": "Level 2 or 2A", "4": "Level 3"}
UNCONFIRMED = " (unconfirmed)"


@dataclass(frozen=True)
class Column:
    name: str
    values: pd.Series  # by the id of each of the cohort's members
    label: str
    source: str
    missing_codes: int = 0
    cleaned: Cleaned = field(default_factory=Cleaned)
    is_listed: bool = True  # so that a pattern picks it
    is_later: bool = False  # than the assignment
    later_form_of: str | None = None  # the covariate that it repeats, before the second decision
    warnings: tuple[Caution, ...] = ()  # that apply if it is used


def covariate_columns(
    tables: Tables, cohort: Part[CohortAccount], labels: Mapping[str, str]
) -> list[Column]:
    """Return those of each decision in the codebook's order, and then the earlier treatments."""
    members = members_of(cohort)
    columns = _before(tables, entries_of(cohort, 0), members.index, labels, is_second=False)
    if cohort.account.has_two_decisions and members["second_arm"].notna().any():
        entries = entries_of(cohort, 1).loc[members["second_arm"].dropna().index]
        columns += _before(tables, entries, members.index, labels, is_second=True)
    for level in design.NEXT:
        name = f"level{level.lower()}_treatment"
        values = members.reindex(columns=[name])[name].astype("str").fillna("none")
        label = labels.get(name, f"Treatment at Level {level}")
        column = Column(name, values, label, "ivra01: txassign")
        if name not in members:
            column = replace(column, cleaned=Cleaned(0, "this level lacks it"), is_listed=False)
        columns.append(column)
    return columns


def _before(
    tables: Tables, entries: pd.DataFrame, ids: pd.Index, labels: Mapping[str, str], is_second: bool
) -> list[Column]:
    """Return what was known before one assignment. Before a second, only what is new by then."""
    level, known = entries["level"].iloc[0], at_level(tables.covariates, entries)
    faults = at_level(tables.faults, entries).drop(columns="level").groupby("covariate").sum()
    counts = dict(zip(faults.index, faults.to_numpy().tolist(), strict=True))
    numbers = known.drop(columns="level")
    blank_shares, highest, columns = numbers.isna().mean(), numbers.max(), []
    numbers = numbers.reindex(ids)
    for covariate in tables.account.covariates:
        name = covariate.name
        if is_second and not covariate.follows_the_level:
            continue
        label = labels.get(name, covariate.label)
        if covariate.follows_the_level:
            label = label.replace("Level 1", PREVIOUS[level])
        label += UNCONFIRMED * bool(covariate.guess)
        missing_codes, out_of_range = counts.get(name, (0, 0))
        is_mostly_blank = blank_shares[name] > MOSTLY
        dropped = covariate.absence or ("blank for most of the cohort" if is_mostly_blank else None)
        columns.append(
            Column(
                f"before_level{level}_{name}" if is_second else name,
                numbers[name],
                label,
                covariate.source,
                missing_codes,
                Cleaned(out_of_range, dropped, covariate.guess),
                is_listed=not is_second,
                is_later=is_second,
                later_form_of=name if is_second else None,
                warnings=tuple(_doubts(covariate, highest[name] == 0 and len(known) >= MANY)),
            )
        )
    return columns


def _doubts(covariate: CleanedCovariate, is_never_seen: bool) -> Iterator[Caution]:
    name, structure = covariate.name, covariate.source.split(":")[0]
    if covariate.unreadable:
        doubt = (
            f"{structure} holds values that {name} cannot use, which count as missing: "
            f"{listing(map(repr, covariate.unreadable), 5)}."
        )
        yield Caution("download", doubt, "", "stard.codebook", (name,))
    if covariate.is_indicator and is_never_seen:
        doubt = f"Nobody in the cohort has {name} ({covariate.source})."
        remedy = (
            "If that is unlikely, check the spelling in the download, and correct it under "
            "'stard.codebook'."
        )
        yield Caution("download", doubt, remedy, "stard.codebook", (name,))


def finish_account(account: CovariatesAccount, columns: list[Column]) -> None:
    """Put the covariates in the codebook's order, and warn of the faults of those that are used."""
    places = {column.name: place for place, column in enumerate(columns)}
    account.covariates.sort(key=lambda covariate: places.get(covariate.name, len(places)))
    used = {covariate.name: covariate for covariate in account.covariates + account.others}
    for column in columns:
        if column.later_form_of and column.name in used and used[column.name].decision == 1:
            raise InputError(
                f"'{column.name}' was known only at the second decision. Name "
                f"'{column.later_form_of}', which then counts at both."
            )
    account.warnings += [w for column in columns if column.name in used for w in column.warnings]
    reasons: dict[str, list[str]] = {}
    for covariate in account.covariates:
        if covariate.dropped:
            reasons.setdefault(covariate.dropped, []).append(covariate.name)
    for reason, names in reasons.items():
        doubt = f"Dropped {counted(len(names), 'covariate')} ({reason}): {listing(names)}."
        account.warnings.append(Caution("unused_covariate", doubt, "", "exclude", tuple(names)))
