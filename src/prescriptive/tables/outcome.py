"""A table's outcome, as a number for each patient in the comparison."""

from collections.abc import Mapping

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Analysis
from prescriptive.errors import InputError, Problems, example, listing
from prescriptive.formats.spelling import number_text
from prescriptive.formats.table import Table
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.outcome import Continuous
from prescriptive.outcomes.stored import AnyOutcome
from prescriptive.tables import suspicions
from prescriptive.tables.columns import Columns
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.made_blanks import made_blanks
from prescriptive.tables.mixed_units import UnitColumns
from prescriptive.tables.ordered import read_scale
from prescriptive.tables.outliers import OUTCOME_GAP, warn_of_outliers
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.shaping import outcome_source_places
from prescriptive.tables.stand_ins import stand_ins_of
from prescriptive.tables.survival import read_times
from prescriptive.tables.values import NO, YES, are_with_units, is_among
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.parts import Part

MOST_KINDS = 20  # values of an outcome, above which they are amounts


def read_outcome(
    shaped: Shaped, members: pd.DataFrame, arm_names: Mapping[str, str], problems: Problems
) -> Part[OutcomeAccount]:
    table, analysis, everyone = shaped.shaper.table, shaped.analysis, pd.Index(members["row"])
    with_a_row = members[~everyone.isin(shaped.rows.lost.index)]
    rows = pd.Index(with_a_row["row"])
    columns = Columns(table, analysis, rows)
    place = table.place(str(analysis.outcome), "outcome")
    label = labels_of(table, analysis, problems).get(place, str(analysis.outcome))
    _check_rows(table, analysis, place, with_a_row)
    frame, outcome = _read(columns, analysis, label)
    sources = outcome_source_places(table, analysis)
    columns.warnings += UnitColumns(table, rows).doubts(sources, is_outcome=True)
    is_blank = frame["outcome"].isna()
    arm = with_a_row["arm"].set_axis(rows)
    stand_ins = stand_ins_of(shaped, sources, arm[~is_blank], arm_names)
    made_blank = made_blanks(shaped, columns, sources, is_blank)
    account = OutcomeAccount(
        outcome=outcome,
        blank=len(members) - int((~is_blank).sum()),
        missing_codes=columns.n_coded[place],
        made_blank=made_blank,
        provenance=_provenance(shaped),
        stand_ins=stand_ins.found,
        notes=columns.notes,
        warnings=columns.warnings + stand_ins.warnings,
    )
    return Part(frame.reindex(everyone).set_axis(members.index), account)


def _provenance(shaped: Shaped) -> list[str]:
    sentences = [f"Of a patient's rows, the outcome used {t.in_words}." for t in shaped.taken]
    if visit := shaped.rows.visit:
        sentences.insert(0, f"An outcome counted only where {' and '.join(visit)}.")
    return sentences


def _read(columns: Columns, analysis: Analysis, label: str) -> tuple[pd.DataFrame, AnyOutcome]:
    if analysis.survival:
        return read_times(columns, analysis, label)
    if analysis.scale:
        return read_scale(columns, analysis, label)
    return _read_values(columns, analysis, label)


def _read_values(
    columns: Columns, analysis: Analysis, label: str
) -> tuple[pd.DataFrame, Binary | Continuous]:
    name = str(analysis.outcome)
    place = columns.table.place(name, "outcome")
    where, labels = columns.table.describe(place), columns.labels(place)
    if ticks := suspicions.flag_or_blank(name, columns.text(place)):
        raise InputError(f"the outcome, {where}, {ticks.text}")
    if analysis.event is not None:
        y = _is_event(columns, place, analysis.event)
    elif is_among(labels.dropna(), YES + NO).all():
        y = is_among(labels, YES).astype(float).where(labels.notna())
    else:
        y = _amounts(columns, place)
    better = analysis.better or "higher"
    if set(y.dropna()) != {0, 1}:
        return y.to_frame("outcome"), Continuous(label=label, better=better, source=where)
    event = f"{label} = {labels[y == 1].iloc[0]}"
    if analysis.event is not None or place in columns.table.value_labels:
        label = event
    return y.to_frame("outcome"), Binary(label=label, better=better, source=where, event=event)


def _is_event(columns: Columns, place: int, event: str) -> pd.Series:
    labels, codes = columns.labels(place), columns.text(place)
    happened = is_among(labels, [event])
    happened = happened if happened.any() else is_among(codes, [event])
    if not happened.any():
        raise InputError(
            f"'event' names '{event}', which {columns.table.describe(place)} never holds. Name "
            "one of its values.",
            private=f"They are {listing(sorted(labels.dropna().unique()))}.",
        )
    _account_for_others(columns, place, ~happened & labels.notna())
    return happened.astype(float).where(labels.notna())


def _account_for_others(columns: Columns, place: int, rows: pd.Series) -> None:
    """Say which values count as no event, and warn if one may mean that the outcome is unknown."""
    labels, codes = columns.labels(place)[rows], columns.text(place)[rows]
    others = sorted(labels.unique())
    is_settled = is_among(labels, columns.kept(place)) | is_among(codes, columns.kept(place))
    doubtful = sorted(labels[~is_settled].unique())
    seem_unknown = suspicions.null_levels(doubtful) or any(
        map(suspicions.MEANS_MISSING.search, doubtful)
    )
    if not seem_unknown and not 1 < len(others) < MOST_KINDS:
        return
    verb = "all count" if len(others) > 1 else "counts"
    sentence = (
        f"In {columns.table.describe(place)}, {listing(map(repr, others), MOST_KINDS)} {verb} as "
        "no event."
    )
    # A label would say so if it meant unknown, but a bare code or a word need not.
    are_labelled = is_among(codes, columns.table.value_labels.get(place, {})).all()
    if not seem_unknown and (are_labelled or not doubtful):
        columns.notes.append(sentence)
        return
    remedy = (
        "Declare any that means that the outcome is unknown under 'missing_values', and the "
        "others under 'not_missing'."
    )
    name = columns.table.headers[place]
    columns.warnings.append(Caution("other_outcomes", sentence, remedy, "missing_values", (name,)))


def _amounts(columns: Columns, place: int) -> pd.Series:
    table = columns.table
    if not columns.has_numbers(place) and not are_with_units(columns.text(place).dropna()):
        raise InputError(
            f"the outcome, {table.describe(place)}, holds text. Use a column of numbers, list "
            "its categories in order under 'scale', or name the value that counts as the event "
            "with the key 'event'. " + example("event", "THE VALUE"),
            private=f"It holds {listing(sorted(columns.labels(place).dropna().unique()))}.",
        )
    y = columns.numbers(place, ", or name a binary outcome's 'event'")
    warn_of_outliers(columns, place, y, OUTCOME_GAP)
    if not columns.is_declared(place) or columns.is_category(place):
        held = [number_text(value) for value in sorted(y.dropna().unique())]
        is_factor = columns.is_declared(place) or table.types.get(place) == "category"
        labels = table.value_labels.get(place, {})
        columns.warn(place, suspicions.averaged_codes(held, labels, is_factor))
    return y


def _check_rows(table: Table, analysis: Analysis, place: int, members: pd.DataFrame) -> None:
    """Refuse an outcome that stands on other rows than the arm, as in an export by event."""
    filled = Columns(table, analysis).ids(place).notna()
    with_arm = filled.loc[members["row"]].sum()
    if with_arm <= 0.1 * len(members) and filled.sum() - with_arm >= 0.25 * len(members):
        visit = {"YOUR_VISIT_COLUMN": "THE VISIT"}
        joined = [{"by": analysis.id or "YOUR_ID_COLUMN", "where": visit, "prefix": "later_"}]
        raise InputError(
            f"the outcome, {table.describe(place)}, is blank on the rows that have an arm, and "
            "filled in on others. Pick the first rows with 'where', and bring the outcome to them "
            f"with 'join'. {example('join', joined)}"
        )
