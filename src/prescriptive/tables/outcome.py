"""A table's outcome, as a number for each patient in the comparison."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats.spelling import number_text
from prescriptive.formats.table import Table
from prescriptive.outcomes.binary import Binary
from prescriptive.outcomes.ordered import Ordered, Valued
from prescriptive.outcomes.stored import AnyOutcome
from prescriptive.tables.checks import column_checks
from prescriptive.tables.checks.censored_times import likely_status, may_be_censored
from prescriptive.tables.checks.column_checks import are_limits
from prescriptive.tables.checks.free_text import published
from prescriptive.tables.checks.mixed_units import UnitColumns
from prescriptive.tables.checks.outliers import OUTCOME_GAP, far_out, warn_of_outliers
from prescriptive.tables.checks.stand_ins import stand_ins_of
from prescriptive.tables.checks.unused_visits import unused_visits
from prescriptive.tables.columns import Columns
from prescriptive.tables.conditions import holds
from prescriptive.tables.counts import read_counts
from prescriptive.tables.covariates import labels_of
from prescriptive.tables.shaped import Shaped
from prescriptive.tables.shaping import outcome_source_places
from prescriptive.tables.survival import read_times
from prescriptive.tables.values import NO, YES, are_with_units, is_among, parse_numbers
from prescriptive.trial.account import OutcomeAccount
from prescriptive.trial.outcome import Continuous
from prescriptive.trial.parts import Part

MOST_KINDS = 20  # values of an outcome, above which they are amounts
FEWEST_WITH_A_VALUE, MOST_VALUES = 5, 10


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
    if isinstance(outcome, Continuous):
        _doubt_censoring(columns, sources)
    columns.warnings += UnitColumns(table, rows).doubts(sources, is_outcome=True)
    y = frame["outcome"].reindex(everyone)
    is_blank = frame["outcome"].isna()
    arm = with_a_row["arm"].set_axis(rows)
    stand_ins = stand_ins_of(shaped, sources, arm[~is_blank], arm_names)
    made_blank = made_blanks(shaped, columns, sources, is_blank)
    account = OutcomeAccount(
        outcome=outcome,
        blank=len(members) - int((~is_blank).sum()),
        missing_codes=columns.n_coded[place],
        made_blank=made_blank,
        provenance=provenance_of(shaped),
        stand_ins=stand_ins.found,
        unused_visits=unused_visits(shaped, y) if isinstance(outcome, Continuous) else None,
        notes=columns.notes,
        warnings=columns.warnings + stand_ins.warnings,
    )
    return Part(frame.reindex(everyone).set_axis(members.index), account)


def _doubt_censoring(columns: Columns, sources: list[int]) -> None:
    """Look at the outcome and all that it is derived from, unless that takes in the status."""
    table = columns.table
    if any(map(columns.is_declared, sources)):
        return
    for place in sources:
        if columns.is_category(place):
            continue
        numbers, _ = columns.parsed(place)
        status = likely_status(table, place, numbers.index)
        if status and set(table.places_of(status)) & set(sources):
            return
        is_the_outcome = place == sources[-1]
        if (status or is_the_outcome) and (doubt := may_be_censored(table, place, numbers)):
            columns.warn(place, doubt)
            return


def provenance_of(shaped: Shaped) -> list[str]:
    sentences = [f"Of a patient's rows, the outcome used {t.in_words}." for t in shaped.taken]
    if visit := shaped.rows.visit:
        sentences.insert(0, f"An outcome counted only where {' and '.join(visit)}.")
    return sentences


def _read(columns: Columns, analysis: TableKeys, label: str) -> tuple[pd.DataFrame, AnyOutcome]:
    if analysis.survival:
        return read_times(columns, analysis, label)
    if analysis.exposure:
        return read_counts(columns, analysis, label)
    if analysis.scale:
        return read_scale(columns, analysis, label)
    return _read_values(columns, analysis, label)


def _read_values(
    columns: Columns, analysis: TableKeys, label: str
) -> tuple[pd.DataFrame, Binary | Continuous]:
    name = str(analysis.outcome)
    place = columns.table.place(name, "outcome")
    where, labels = columns.table.describe(place), columns.labels(place)
    if ticks := column_checks.flag_or_blank(name, columns.text(place)):
        raise InputError(f"the outcome, {where}, {ticks.text}")
    better = analysis.better or "higher"
    if analysis.log:
        outcome = Continuous(label=label, better=better, source=where, is_logged=True)
        return read_logarithms(columns, place).to_frame("outcome"), outcome
    if analysis.event is not None:
        y = _is_event(columns, place, analysis.event)
    elif is_among(labels.dropna(), YES + NO).all():
        y = is_among(labels, YES).astype(float).where(labels.notna())
    else:
        y = read_amounts(columns, place)
    if not (y.notna().any() and set(y.dropna()) <= {0, 1}):
        return y.to_frame("outcome"), Continuous(label=label, better=better, source=where)
    unseen = analysis.event or ("1" if is_among(labels, ["0"]).any() else "yes")
    event = f"{label} = {next(iter(labels[y == 1]), unseen)}"
    if analysis.event is not None or place in columns.table.value_labels:
        label = event
    return y.to_frame("outcome"), Binary(label=label, better=better, source=where, event=event)


def _is_event(columns: Columns, place: int, event: str) -> pd.Series:
    labels, codes = columns.labels(place), columns.text(place)
    happened = is_among(labels, [event])
    happened = happened if happened.any() else is_among(codes, [event])
    is_plainly_absent = (
        is_among(pd.Series([event]), YES).all() and is_among(labels.dropna(), NO).all()
    )
    if not happened.any() and not is_plainly_absent:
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
    seem_unknown = column_checks.null_levels(doubtful) or any(
        map(column_checks.MEANS_MISSING.search, doubtful)
    )
    numbers = np.unique(parse_numbers(columns.labels(place), ".").dropna())
    if len(numbers) > 2 and number_text(numbers[-1]) in doubtful:  # as 9 is after 1 and 2
        seem_unknown = seem_unknown or numbers[-1] > 2 * numbers[-2] + 2
    others = published(labels, others)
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
    caution = Caution("other_outcomes", sentence, remedy, "missing_values", (name,))
    columns.warnings.append(replace(caution, is_decisive=bool(seem_unknown)))


def read_amounts(columns: Columns, place: int) -> pd.Series:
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
        columns.warn(place, column_checks.averaged_codes(held, labels, is_factor))
    return y


def read_logarithms(columns: Columns, place: int) -> pd.Series:
    y, name = columns.numbers(place), columns.table.headers[place]
    if len(faulty := y.index[y <= 0]):
        raise InputError(
            f"'log' needs values above 0, but {columns.table.describe(place)} is 0 or less in "
            f"{counted(len(faulty), 'row')} ({listing(faulty, 5)}). To analyse log(x + 1), derive "
            "x + 1 and name that as the outcome. The ratio is then one of x + 1, and depends on "
            f"the unit of x. {example('derive', {'plus_one': f'`{name}` + 1'})}"
        )
    logarithms = pd.Series(np.log(y))
    columns.warn(place, far_out(logarithms[columns.undeclared(place, y).index], OUTCOME_GAP))
    return logarithms


def _check_rows(table: Table, analysis: TableKeys, place: int, members: pd.DataFrame) -> None:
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


def read_scale(
    columns: Columns, analysis: TableKeys, label: str
) -> tuple[pd.DataFrame, Ordered | Valued]:
    """Return each patient's place on the scale. A category that nobody has is no mistake."""
    assert analysis.scale
    place = columns.table.place(str(analysis.outcome), "outcome")
    where, labels = columns.table.describe(place), columns.labels(place)
    categories, places = list(analysis.scale), pd.Series(float("nan"), labels.index)
    for k, category in enumerate(categories):
        rows = holds(columns, place, [category])
        if len(earlier := places[rows].dropna()):
            raise InputError(
                f"'scale' has both '{categories[int(earlier.iloc[0])]}' and '{category}', which "
                f"are one value of {where}. Remove one."
            )
        places[rows] = k
    if len(others := labels[labels.notna() & places.isna()]):
        values = sorted(others.unique())
        quoted = listing(map(repr, values)) if len(values) <= 8 else f"{len(values)} values"
        raise InputError(
            f"the outcome, {where}, holds {quoted} in {counted(len(others), 'row')} "
            f"({listing(others.index, 5)}), and 'scale' does not. Add each in its place, or "
            "declare what means missing under 'missing_values'."
        )
    frame, better = places.to_frame("outcome"), analysis.better or "higher"
    if isinstance(analysis.scale, dict):
        utilities = list(analysis.scale.values())
        return frame, Valued(
            label=label, better=better, source=where, categories=categories, utilities=utilities
        )
    return frame, Ordered(label=label, better=better, source=where, categories=categories)


def made_blanks(
    shaped: Shaped, columns: Columns, sources: list[int], is_blank: pd.Series
) -> dict[str, int]:
    """Count them by key. ``columns`` is of those with an outcome's row, and gets any warning."""
    blank = is_blank.index[is_blank].union(shaped.rows.set_aside)
    if blank.empty:
        return {}
    made = [("where", shaped.rows.set_aside)]
    made.append(("derive", _tied_to_a_value(shaped, columns, sources, is_blank)))
    for place in sources:
        made += shaped.shaper.made_blank.get(place, {}).items()
        if columns.codes(place):
            cells = columns.ids(place)
            made.append(("missing_values", cells.index[are_limits(cells)]))
    counts: dict[str, int] = {}
    for key, rows in made:
        if len(own := blank.intersection(rows)):
            counts[key] = counts.get(key, 0) + len(own)
            blank = blank.difference(own)
    return counts


def _tied_to_a_value(
    shaped: Shaped, columns: Columns, sources: list[int], is_blank: pd.Series
) -> pd.Index:
    """Warn if a derived outcome is blank for all who have some value, as it may be for the dead."""
    raw = [place for place in sources if place not in shaped.shaper.derived]
    for place in raw if 2 <= len(raw) < len(sources) else []:
        values = columns.labels(place).dropna()
        if values.nunique() > MOST_VALUES:
            continue
        for value, own in is_blank.groupby(values):
            others = is_blank[values.index.difference(own.index)]
            if len(own) >= FEWEST_WITH_A_VALUE and own.all() and others.mean() < 0.5:
                name = columns.table.headers[place]
                doubt = (
                    f"The derived outcome is blank for all {len(own):,} patients whose '{name}' is "
                    f"{value}, so they count as missing."
                )
                remedy = "If that decides the outcome, say so with 'or' or if_else under 'derive'."
                columns.warnings.append(
                    Caution("blank_meaning", doubt, remedy, "derive", (name,), is_decisive=True)
                )
                return own.index
    return pd.Index([])
