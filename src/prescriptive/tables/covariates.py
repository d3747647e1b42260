"""A table's covariates, for the patients in the comparison."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, example, the_arm
from prescriptive.formats.table import Cleaned, Table
from prescriptive.tables.checks.amounts import COVARIATE_GAP, UnitColumns, warn_of_outliers
from prescriptive.tables.checks.free_text import is_personal, rare_among
from prescriptive.tables.checks.times import named_for_later
from prescriptive.tables.columns import Columns, known_entries
from prescriptive.tables.shaping import Shaper, outcome_source_places
from prescriptive.trial.account import Covariate, CovariatesAccount
from prescriptive.trial.parts import ARM_COLUMNS, Part, covariates_part
from prescriptive.trial.subgroup_levels import check_at_baseline

FEWEST_TO_JUDGE = 15  # patients in an arm


def read_covariates(
    shaper: Shaper,
    analysis: TableKeys,
    members: pd.DataFrame,
    arm_names: Mapping[str, str],
    roles: dict[int, str],
    problems: Problems,
) -> Part[CovariatesAccount]:
    table = shaper.table
    columns = Columns(table, analysis, pd.Index(members["row"]))
    labels = labels_of(table, analysis, problems)
    members = members.replace(dict.fromkeys(ARM_COLUMNS, arm_names))  # for the warnings
    excluded = _selected(table, analysis.exclude, "exclude", problems)
    first, second = dict[int, str](), list[str]()
    if analysis.needs_covariates:
        first = _selected(table, analysis.covariates or [], "covariates", problems)
        second = analysis.second_stage.covariates if analysis.second_stage else []
    named = dict(first)
    for place, name in _selected(table, second, "second_stage.covariates", problems).items():
        # The first arm is always known at the second decision, so naming it changes nothing.
        if place not in first and roles.get(place) != "treatment":
            named[place] = name

    values, described, preparations = {}, [], {}
    for place, name in named.items():
        covariate = Covariate(
            name=name,
            label=labels.get(place, name),
            source=table.describe(place),
            decision=1 if place in first else 2,
        )
        if place in excluded:
            covariate.dropped = "listed under 'exclude'"
            if place not in roles:
                described.append(covariate)
            continue
        if analysis.study and place in table.places_of(analysis.study):
            covariate.dropped = "it is the study, which a new patient does not have"
            described.append(covariate)
            continue
        if analysis.cluster and place in table.places_of(analysis.cluster):
            covariate.dropped = "it is the cluster"
            described.append(covariate)
            doubt = (
                f"'{name}' is the cluster, and is not used as a covariate: a rule is validated on "
                "clusters that it never saw."
            )
            columns.warnings.append(
                Caution("unused_covariate", doubt, "List it under 'exclude'.", "exclude", (name,))
            )
            continue
        with problems.gathering():
            settled = example("exclude", [name])
            remedy = f"Remove it from 'covariates', or list it under 'exclude'. {settled}"
            _check_role(shaper, place, covariate, roles, "be among the covariates", remedy)
            values[name] = _read(columns, place, covariate, members)
            described.append(covariate)
            if steps := shaper.preparations(place, columns):
                preparations[name] = steps
    has_none = not any(c.decision == 1 and not c.dropped for c in described)
    if has_none and analysis.needs_covariates and not problems.found:
        raise InputError("no covariate is left. Check 'covariates' and 'exclude'.")

    kept = {c.name: c for c in described if not c.dropped}
    known = {place: kept[name] for place, name in named.items() if name in kept}
    others, expansions = [], {}
    for key, entries in analysis.baseline_entries.items():
        for entry in entries:
            picked = _selected(table, [entry], key, problems)
            for place, name in picked.items():
                with problems.gathering():
                    other = Covariate(
                        name=name, label=labels.get(place, name), source=table.describe(place)
                    )
                    remedy = f"Remove it from '{key}'."
                    _check_role(shaper, place, other, roles, f"be under '{key}'", remedy)
                    if place not in known:
                        values[name] = _read_other(columns, place, other, members, analysis)
                        known[place] = other
                        others.append(other)
                    check_at_baseline(known[place], key)
            expansions[entry] = [known[place].name for place in picked if place in known]

    sources = {place: shaper.sources(place) for place, c in known.items() if not c.dropped}
    sources = {p: [each for each in own if each not in table.cleaned] for p, own in sources.items()}
    units = UnitColumns(table, pd.Index(members["row"]))
    for place, own in sources.items():
        if known[place].kind == "number":
            columns.warnings += units.doubts(own, is_outcome=False)
    at_baseline = {p for place, own in sources.items() if known[place].decision == 1 for p in own}
    outcome = outcome_source_places(table, analysis)
    columns.warnings += named_for_later(table, sorted(at_baseline), outcome, labels)
    account = CovariatesAccount(
        covariates=described,
        others=others,
        expansions=expansions,
        missing_values={name: columns.codes(p) for p, name in named.items() if columns.codes(p)},
        preparations=preparations,
        notes=columns.notes,
        warnings=columns.warnings,
    )
    return covariates_part(members.index, values, account)


def _selected(table: Table, entries: list[str], key: str, problems: Problems) -> dict[int, str]:
    return table.select(known_entries(table, entries, key, problems), key)


def _check_role(
    shaper: Shaper, place: int, covariate: Covariate, roles: dict[int, str], use: str, remedy: str
) -> None:
    if place in roles:
        raise InputError(f"'{covariate.name}' is the {roles[place]}, so it cannot {use}. {remedy}")
    known = {"id"} if covariate.decision == 1 else {"id", "treatment"}
    for source in shaper.sources(place):
        if source in roles and roles[source] not in known:
            raise InputError(
                f"'{covariate.name}' is derived from the {roles[source]}, so it was not known "
                f"before treatment. {remedy}"
            )


def _in_one_arm(name: str, values: pd.Series, arm: pd.Series) -> Caution | None:
    """Notice a covariate that one arm lacks, or has only one value of, while another varies."""
    shares = {}  # of the patients who have a value other than their arm's commonest
    codes, (arms, labels) = pd.factorize(values.array)[0], pd.factorize(arm.array, sort=True)
    for a, label in enumerate(labels):
        if len(own := codes[arms == a]) >= FEWEST_TO_JUDGE:
            counts = np.bincount(own[own >= 0], minlength=1)
            shares[label] = ((counts.sum() - counts.max()) / len(own), counts.sum() / len(own))
    for label, (varying, filled) in shares.items():
        is_blank = filled <= 0.05 and max(other for _, other in shares.values()) >= 0.5
        is_fixed = varying == 0 and max(other for other, _ in shares.values()) > 0.5
        if is_blank or is_fixed:
            return Caution(
                "after_treatment",
                f"is {'blank' if is_blank else 'the same'} throughout {the_arm(label)}, but not in "
                "the others, so it may have followed the treatment.",
                f"If so, list it under 'exclude'. {example('exclude', [name])}",
                "exclude",
            )
    return None


def labels_of(table: Table, analysis: TableKeys, problems: Problems) -> dict[int, str]:
    """Return the text to show for each column that has one: the config's, or else the file's."""
    labels = dict(table.labels)
    for name, label in analysis.labels.items():
        with problems.gathering():
            labels[table.place(name, "labels")] = label
    return labels


def _read(columns: Columns, place: int, covariate: Covariate, members: pd.DataFrame) -> pd.Series:
    """Return a covariate's values, and note in ``covariate`` what they turned out to be."""
    if cleaned := columns.table.cleaned.get(place):
        return _as_cleaned(columns, place, covariate, members, cleaned)
    values = columns.covariate(place)
    if values.dtype.kind == "f":
        warn_of_outliers(columns, place, values, COVARIATE_GAP)
    elif not columns.is_declared(place) and place not in columns.table.value_labels:
        is_note = values.isin(filter(is_personal, rare_among(values, values.index)))
        if 0 < is_note.sum() < values.count() / 10:
            values, n = values.mask(is_note), counted(int(is_note.sum()), "cell")
            columns.notes.append(f"In {covariate.source}, free text counts as blank in {n}.")
    values = values.set_axis(members.index)
    reached = members[ARM_COLUMNS[covariate.decision - 1]].notna()
    covariate.blank = int(values[reached].isna().sum())
    covariate.missing_codes = columns.n_coded[place]
    if values.dtype.kind != "f":
        covariate.kind = "category"
        covariate.codes = columns.table.value_labels.get(place, {})
    columns.warn(
        place, _in_one_arm(covariate.name, values, members[ARM_COLUMNS[covariate.decision - 1]])
    )
    if values[reached].isna().all():
        covariate.dropped = "empty"
        doubt = f"Covariate '{covariate.name}' is empty in {columns.table.name}, and is not used."
        columns.warnings.append(
            Caution("unused_covariate", doubt, "", "exclude", (covariate.name,))
        )
    return values


def _as_cleaned(
    columns: Columns, place: int, covariate: Covariate, members: pd.DataFrame, cleaned: Cleaned
) -> pd.Series:
    values = columns.cells(place).set_axis(members.index)
    covariate.kind = "number" if values.dtype.kind == "f" else "category"
    reached = members[ARM_COLUMNS[covariate.decision - 1]].array
    covariate.blank = int((values.array.isna() & ~reached.isna()).sum())
    covariate.missing_codes = columns.table.n_coded.get(place, 0)
    covariate.out_of_range, covariate.dropped, covariate.guess = cleaned
    return values


def _read_other(
    columns: Columns, place: int, other: Covariate, members: pd.DataFrame, analysis: TableKeys
) -> pd.Series:
    groupings = filter(None, [analysis.cluster, analysis.study])
    if any(place in columns.table.places_of(name) for name in groupings):
        other.kind = "category"  # even if they are numbered
        return columns.labels(place).set_axis(members.index)
    return _read(columns, place, other, members)
