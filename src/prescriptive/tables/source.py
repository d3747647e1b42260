"""A trial table as a cohort, its covariates and its outcome."""

from pathlib import Path

import pandas as pd

from prescriptive.assembly import flow
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, listing
from prescriptive.files import Record
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import Table
from prescriptive.tables.arms import given_chances, read_arms
from prescriptive.tables.columns import Columns
from prescriptive.tables.values import is_among
from prescriptive.trial import ARM_COLUMNS, Covariate, Part, chance_column, covariates_part

NO_ARM, OTHER_ARM = "No treatment recorded", "In an arm outside this comparison"
OTHER_SECOND_ARM = "In a second-stage arm outside this comparison"
YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


def open_table(analysis: Analysis) -> Table:
    wanted = [analysis.id, analysis.treatment, analysis.outcome, *(analysis.covariates or [])]
    return read_table(Path(str(analysis.table)), list(filter(None, wanted)), analysis)


def read_trial_table(analysis: Analysis) -> tuple[Part, Part, Part]:
    table = open_table(analysis)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no patients. Check the file.")
    roles = _roles(table, analysis)
    cohort = _cohort(table, analysis)
    members = cohort.frame[cohort.frame["left_out"].isna()]
    return cohort, _covariates(table, analysis, members, roles), _outcome(table, analysis, members)


def _roles(table: Table, analysis: Analysis) -> dict[int, str]:
    """Return the columns that cannot be covariates, with the key that names each."""
    named = {"id": analysis.id, "treatment": analysis.treatment, "outcome": analysis.outcome}
    named["second_stage.treatment"] = getattr(analysis.second_stage, "treatment", None)
    roles: dict[int, str] = {}
    for key, name in named.items():
        if name and roles.setdefault(table.place(name, key), key) != key:
            other = roles[table.place(name, key)]
            raise InputError(f"'{other}' and '{key}' both name column '{name}'. Correct one.")
    return roles


def _cohort(table: Table, analysis: Analysis) -> Part:
    columns = Columns(table, analysis)
    people = pd.DataFrame({"row": table.cells.index, "left_out": None}, table.cells.index)
    people["left_out"] = people["left_out"].astype("str")
    stages = []
    for index, stage in enumerate(analysis.stages):
        place = table.place(str(stage.treatment), "treatment")
        arm, meanings = read_arms(columns, place, stage.arms)
        people[ARM_COLUMNS[index]], treated = arm, columns.text(place).notna()
        if index == 0:
            people.loc[~treated, "left_out"] = NO_ARM
            first = {"name": stage.treatment, "codes": meanings}
            first["label"] = table.labels.get(place, stage.treatment)
        outside = treated & arm.isna() & people["left_out"].isna()
        people.loc[outside, "left_out"] = OTHER_SECOND_ARM if index else OTHER_ARM
        given = isinstance(stage.propensity, dict)
        arms = list(dict.fromkeys(meanings.values()))
        stages.append({"arms": arms, "propensity": "given" if given else stage.propensity})
        if isinstance(stage.propensity, dict):
            rows = people.index[people["left_out"].isna() & arm.notna()]
            chances = given_chances(_chances(table, analysis, stage.propensity, rows), meanings)
            for name in arms:
                people[chance_column(index, name)] = chances[name]
    people.index = _ids(columns, analysis, people["left_out"].isna())
    account = {
        "source": table.name,
        "synthetic": analysis.synthetic,
        "id_column": analysis.id,
        "n_source": len(people),
        "source_label": f"Rows in {table.name}",
        "stages": stages,
        "first_treatment": first,
        "flow": flow(people, [NO_ARM, OTHER_ARM, OTHER_SECOND_ARM]),
        "notes": [f"{table.name}: {table.form}, {len(people):,} rows.", *columns.notes],
        "warnings": table.warnings,
    }
    return Part(people, account)


def _chances(
    table: Table, analysis: Analysis, given: dict[str, float | str], rows: pd.Index
) -> dict[str, pd.Series]:
    columns = Columns(table, analysis, rows)
    return {
        arm: columns.numbers(table.place(chance, "propensity"))
        if isinstance(chance, str)
        else pd.Series(chance, rows)
        for arm, chance in given.items()
    }


def _ids(columns: Columns, analysis: Analysis, members: pd.Series) -> pd.Index:
    table, rows = columns.table, columns.table.cells.index
    if analysis.id is None:
        return pd.Index([str(k + 1) for k in range(len(rows))], name="id")
    ids = columns.ids(table.place(analysis.id, "id"))
    where = f"column '{analysis.id}' of {table.name}"
    if (ids.isna() & members).any():
        blank = listing(rows[ids.isna() & members], 5)
        raise InputError(f"{where} has no id in row {blank}. Fill it in, or remove the key 'id'.")
    ids = ids.fillna(pd.Series([f"(row {row})" for row in rows], rows))
    if ids.duplicated().any():
        first = ids[ids.duplicated()].iloc[0]
        raise InputError(
            f"{where} has a repeated id, in rows {listing(rows[ids == first], 5)}. The table needs "
            "one row a patient: remove or merge the repeats.",
            private=f"The id is '{first}'.",
        )
    return pd.Index(ids, name="id")


def _covariates(
    table: Table, analysis: Analysis, members: pd.DataFrame, roles: dict[int, str]
) -> Part:
    columns = Columns(table, analysis, pd.Index(members["row"]))
    excluded = table.select(analysis.exclude, "exclude")
    first = table.select(analysis.covariates or [], "covariates")
    second = analysis.second_stage.covariates if analysis.second_stage else []
    later = table.select(second, "second_stage.covariates")
    # The first arm is always known at the second stage, so naming it there changes nothing.
    later = {p: name for p, name in later.items() if p not in first and roles.get(p) != "treatment"}
    values, described = {}, []
    for place, name in (first | later).items():
        source = f"column '{table.headers[place]}' of {table.name}"
        covariate = Covariate(name, _label(table, analysis, place, name), source)
        covariate.stage = 1 if place in first else 2
        if place in excluded:
            covariate.dropped = "listed under 'exclude'"
            described += [covariate] * (place not in roles)
            continue
        if place in roles:
            raise InputError(
                f"'{name}' is the {roles[place]}, so it cannot be among the covariates. Remove it "
                "from 'covariates', or list it under 'exclude'."
            )
        values[name] = columns.covariate(place).set_axis(members.index)
        needed = values[name][members[ARM_COLUMNS[covariate.stage - 1]].notna()]
        covariate.blank, covariate.missing_codes = int(needed.isna().sum()), columns.n_coded[place]
        if values[name].dtype.kind != "f":
            covariate.kind, covariate.codes = "category", table.value_labels.get(place, {})
        if needed.isna().all():
            covariate.dropped = "empty"
            columns.warnings.append(
                f"Covariate '{name}' is empty in {table.name}, and is not used."
            )
        described.append(covariate)
    if not any(c.stage == 1 and not c.dropped for c in described):
        raise InputError("no covariate is left. Check 'covariates' and 'exclude'.")
    missing = {name: columns.codes(p) for p, name in (first | later).items() if columns.codes(p)}
    account = {"missing_values": missing, "notes": columns.notes, "warnings": columns.warnings}
    return covariates_part(members.index, values, described, **account)


def _label(table: Table, analysis: Analysis, place: int, name: str) -> str:
    given = {table.place(column, "labels"): label for column, label in analysis.labels.items()}
    return given.get(place) or table.labels.get(place, name)


def _outcome(table: Table, analysis: Analysis, members: pd.DataFrame) -> Part:
    columns = Columns(table, analysis, pd.Index(members["row"]))
    name = str(analysis.outcome)
    place = table.place(name, "outcome")
    label, where = _label(table, analysis, place, name), f"column '{name}' of {table.name}"
    labels, codes = columns.labels(place), columns.text(place)
    levels = sorted(labels.dropna().unique())
    if analysis.event is not None:
        happened = is_among(labels, [analysis.event])
        happened = happened if happened.any() else is_among(codes, [analysis.event])
        if not happened.any():
            raise InputError(
                f"'event' names '{analysis.event}', which {where} never holds. Name one of its "
                "values.",
                private=f"They are {listing(levels)}.",
            )
        y = happened.astype(float).where(labels.notna())
        label = f"{label} = {labels[happened].iloc[0]}"
        if 2 < len(levels) <= 20:
            others = listing((f"'{level}'" for level in sorted(set(labels[y == 0]))), 20)
            columns.warnings.append(
                f"In {where}, {others} all count as no event. If one of them means that the "
                "outcome is unknown, declare it under 'missing_values'."
            )
    elif is_among(labels.dropna(), YES + NO).all():
        y = is_among(labels, YES).astype(float).where(labels.notna())
    elif columns.is_category(place) and place not in table.value_labels:
        raise InputError(
            f"the outcome, {where}, holds text. Use a column of numbers, or name the value that "
            "counts as the event with the key 'event'.",
            private=f"It holds {listing(levels)}.",
        )
    else:
        y = columns.numbers(place, ", or name a binary outcome's 'event'")
    outcome: Record = {"label": label, "better": analysis.better, "source": where}
    outcome["binary"] = set(y.dropna()) == {0, 1}
    account = {"outcome": outcome, "blank": int(y.isna().sum())}
    account |= {"missing_codes": columns.n_coded[place], "notes": columns.notes}
    frame = pd.DataFrame({"outcome": y.to_numpy()}, members.index)
    return Part(frame, account | {"warnings": columns.warnings})
