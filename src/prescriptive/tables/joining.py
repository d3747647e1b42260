"""Bring another table's columns to the rows that share its key."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Join, Reading
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Table, folded
from prescriptive.tables.appending import ROWS_APART
from prescriptive.tables.checks.times import visits_in_rows
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import in_words, names_in, rows_meeting
from prescriptive.tables.filling import blank_unfilled_forms
from prescriptive.tables.shaping import outcome_sources, sources_of
from prescriptive.tables.take import Collapse, CollapsedOutcome
from prescriptive.tables.values import as_text, label_key, without_blanks

APART = "the join a 'prefix', and name the one that you mean. " + example("prefix", "later_")


@dataclass(frozen=True)
class Joined:
    sentence: str  # on what was matched
    places: range  # of the columns that it added
    picks_rows: bool  # as it would a visit's
    taken: CollapsedOutcome | None  # its times are by our rows
    unused_visits: str | None  # how to use the visits that its `where` leaves out


def join(table: Table, analysis: TableKeys, keys: Join, wanted: list[str], files: Files) -> Joined:
    """Add the other table's columns to ``table``."""
    if keys.table is None:  # the same file is read the same way
        own = analysis.model_dump(include={"sheet", "encoding", "decimal", "catalog"})
        keys = keys.model_copy(update={k: v for k, v in own.items() if getattr(keys, k) is None})
    names = [
        *keys.pairs.values(),
        *names_in(keys.where),
        *(name.removeprefix(keys.prefix) for name in wanted),
    ]
    other = files.read(Path(keys.table or analysis.table), names, keys)
    other.number_repeats()
    limits.check_shape(
        f"the table that 'join' makes with {other.name}",
        len(table.cells),
        len(table.headers) + len(other.headers),
    )
    blank_unfilled_forms(other)
    described = f"{other.name}, sheet '{keys.sheet}'" if keys.sheet else other.name
    theirs, rows = Columns(other, keys), other.cells.index
    rows = rows_meeting(theirs, rows, keys.where, "join.where")

    ours = Columns(table, Reading())
    places = {table.place(a, "join.by"): other.place(b, "join.by") for a, b in keys.pairs.items()}
    left, right = comparable_keys(
        [(ours.ids(a), theirs.ids(b).loc[rows]) for a, b in places.items()]
    )
    right, took, taken = right.dropna(), "", None
    of_visit = _places_of_visit(table, other, analysis, keys)
    if keys.take:
        visits = [theirs.labels(place).loc[right.index].fillna("") for place in of_visit]
        taking, n_rows = Collapse(keys.take, _joined((right, *visits)), "join.take"), len(right)
        columns = Columns(other, _with_our_codes(keys, analysis, table, other), right.index)
        if not of_visit:
            taken = taking.of_outcome(columns, _places_in(other, keys, outcome_sources(analysis)))
        right = right.loc[taking.apply(columns, [*places.values(), *of_visit], ())]
        theirs.warnings += columns.warnings
        took = f" It took {taking.in_words}, which made {len(right):,} of {counted(n_rows, 'row')}."
    if right.duplicated().any() and not of_visit:
        repeated = right[right == right[right.duplicated()].iloc[0]]
        raise InputError(
            f"'join' needs one row for each {listing(keys.pairs.values())} in {described}, but "
            "rows "
            f"{listing(repeated.index, 5)} share one. Pick a visit with the join's own 'where' or "
            f"'take', add a column to 'by', or follow the outcome over them with 'visits'. "
            + example("where", {"YOUR_VISIT_COLUMN": "THE VISIT"}),
            private=f"The key is '{repeated.iloc[0]}'.",
        )
    firsts = right.drop_duplicates()
    matched = left.map(pd.Series(firsts.index, firsts.to_numpy())).dropna().astype(int)
    n_unmatched, repeated_rows = len(left) - len(matched), ""
    if matched.empty:
        raise InputError(
            f"'join' matches no row of {described} by {listing(keys.pairs)}. Check 'by', and that "
            "the ids are spelt alike."
        )
    if len(firsts) < len(right):
        further, repeated_rows = _repeat_rows(table, left, right.drop(firsts.index), other)
        matched = pd.concat([matched, further])
    if taken and taken.times is not None:
        taken = replace(taken, times=taken.times.loc[matched].set_axis(matched.index))
    for place in _places_in(other, keys, [str(analysis.treatment)]):
        theirs.warnings += _uncounted(table, theirs, place, firsts.index, matched)
    n_before = len(table.headers)
    shared = _bring(table, theirs, keys, matched, described, skipped=set(places.values()))
    table.warnings += other.warnings + theirs.warnings
    # The other entries may name columns that are yet to be joined or derived.
    ours = Columns(table, naming_known_columns(table, analysis, Problems()))
    filled = [
        f"{table.headers[place]} ({counted(n, 'row')})"
        for place, its_place in shared.items()
        if (n := merge(ours, place, theirs, its_place, matched))
    ]
    n_unused = len(rows) - matched.nunique()
    picked = f", where {in_words(keys.where)}" if keys.where else ""
    sentence = (
        f"Joined {described}{picked}, by {listing(keys.pairs)}: {counted(len(matched), 'row')} "
        "matched, "
        f"{n_unmatched:,} without a match, and {n_unused:,} of its own not used."
        + took
        + repeated_rows
        + (f" It filled in blanks of {listing(filled, 20)}." if filled else "")
    )
    return Joined(
        sentence,
        range(n_before, len(table.headers)),
        bool(keys.where or keys.take or of_visit),
        taken,
        visits_in_rows(theirs, keys.where, keys.prefix),
    )


def _places_of_visit(table: Table, other: Table, analysis: TableKeys, keys: Join) -> list[int]:
    """Return the columns that tell a patient's visits apart, if this join is what brings them."""
    if not analysis.visit_column:
        return []
    sources = sources_of([analysis.visit_column], analysis)
    return _places_in(other, keys, [name for name in sources if not table.has(name)])


def _repeat_rows(
    table: Table, left: pd.Series, further: pd.Series, other: Table
) -> tuple[pd.Series, str]:
    """Copy our row for each further row with its key. Return that row for each copy, and words."""
    pairs = pd.merge(
        left.dropna().rename("key").rename_axis("ours").reset_index(),
        further.rename("key").rename_axis("theirs").reset_index(),
    )
    n_rows, n_columns = len(table.cells) + len(pairs), len(table.headers) + len(other.headers)
    limits.check_shape(f"the table that 'join' makes with {other.name}", n_rows, n_columns)
    last_row = max(table.cells.index.max(), other.cells.index.max())
    offset = ROWS_APART * (1 + int(last_row) // ROWS_APART)
    # Two of our rows may have one key, until `where` leaves one of them out.
    numbers = pd.Index(pairs["theirs"] + offset * (1 + pairs.groupby("theirs").cumcount()))
    table.cells = pd.concat([table.cells, table.cells.loc[pairs["ours"]].set_axis(numbers)])
    sentence = (
        f" A patient's further rows are numbered from {offset:,} on: its row 3 is called row "
        f"{offset + 3}."
    )
    return pairs["theirs"].set_axis(numbers), sentence


def _places_in(other: Table, keys: Join, names: Collection[str]) -> list[int]:
    """Return the joined table's columns that will have one of these names."""
    wanted = set(map(folded, names))
    return [p for p, header in enumerate(other.headers) if folded(keys.prefix + header) in wanted]


def _with_our_codes(keys: Join, analysis: TableKeys, table: Table, other: Table) -> Join:
    """Add the analysis's missing values to the join's own, since a summary would hide them."""
    headers = [keys.prefix + header for header in other.headers]
    as_joined = Table(table.name, headers, other.cells, other.form)
    ours = Columns(as_joined, naming_known_columns(as_joined, analysis, Problems()))
    theirs, named = Columns(other, keys), {p: h for p, h in enumerate(other.headers) if h}
    return keys.model_copy(
        update={
            "missing_values": {h: theirs.codes(p) + ours.codes(p) for p, h in named.items()},
            "not_missing": {h: theirs.kept(p) + ours.kept(p) for p, h in named.items()},
        }
    )


def _uncounted(
    table: Table, theirs: Columns, treatment: int, rows: pd.Index, matched: pd.Series
) -> list[Caution]:
    """Warn of patients who have an arm in the joined table, and no row in ours."""
    arm = without_blanks(as_text(theirs.table.cells[treatment]))
    unmatched = arm[rows.difference(matched)]
    n = int(unmatched.isin(arm[matched].dropna().unique()).sum())
    if n == 0:
        return []
    doubt = (
        f"{theirs.table.name} gives an arm to {counted(n, 'patient')} with no row in {table.name}. "
        "They are counted neither as assigned nor as lost."
    )
    remedy = "Name the file that has everyone under 'table', and bring the other in with 'join'."
    return [Caution("uncounted_patients", doubt, remedy, "table")]


def id_key(text: str) -> str:
    """Return what is equal in the ids 7 and 7.0, but not in 007."""
    return re.sub(r"^(\d+)\.0*$", r"\1", text)


def comparable_keys(pairs: list[tuple[pd.Series, pd.Series]]) -> tuple[pd.Series, pd.Series]:
    """Return one key for each of our rows and one for each of theirs, from pairs of columns."""
    ours, theirs = zip(*(_comparable(*pair) for pair in pairs), strict=True)
    return _joined(ours), _joined(theirs)


def _comparable(left: pd.Series, right: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Spell keys alike. 007 matches 7, as when a sheet lost the zeros, unless either has both."""
    for key in (label_key, id_key):
        maps = [{value: key(value) for value in side.dropna().unique()} for side in (left, right)]
        if all(len(set(each.values())) == len(set(map(id_key, each))) for each in maps):
            break
    return left.map(maps[0]).astype("str"), right.map(maps[1]).astype("str")


def _joined(parts: tuple[pd.Series, ...]) -> pd.Series:
    return parts[0].str.cat(list(parts[1:]), sep="\t") if len(parts) > 1 else parts[0]


def _bring(
    table: Table, theirs: Columns, keys: Join, matched: pd.Series, described: str, skipped: set[int]
) -> dict[int, int]:
    """Add the new columns, and return the other table's place for each that ours has already.

    ``matched`` gives the other table's row for each of ours that has one.
    """
    other = theirs.table
    new: dict[str, pd.Series] = {}
    sources: dict[str, int] = {}
    shared: dict[int, int] = {}
    for place, header in enumerate(other.headers):
        name = keys.prefix + header
        if not header or place in skipped:
            continue
        cells = other.cells[place]
        if theirs.codes(place) and place not in other.faults and place not in other.failures:
            cells = cells.mask(theirs.text(place).isna())
        cells = cells.loc[matched].set_axis(matched.index)
        if not table.has(name):
            new[name], sources[name] = cells, place
        else:
            shared |= dict.fromkeys(table.places_of(name), place)
    for added, place in zip(table.add(new), sources.values(), strict=True):
        description = f"column '{other.headers[place]}' of {described}"
        table.origins[added] = replace(theirs.origin(place), description=description)
        table.copy_facts(added, other, place)
        if place in other.failures:
            table.failures[added] = other.failures[place]
        if place in other.repeats:
            table.repeats[added] = [keys.prefix + name for name in other.repeats[place]]
        if theirs.is_declared(place):
            table.types.pop(added, None)
            if theirs.is_category(place):
                table.types[added] = "category"
    return shared


def merge(ours: Columns, place: int, theirs: Columns, its_place: int, matched: pd.Series) -> int:
    """Fill our blanks, and return their number. If two values differ, the column cannot be used.

    ``matched`` gives the other table's row for each of ours that has one.
    """
    table, other = ours.table, theirs.table.describe(its_place)
    own = _spelt(table.cells[place].loc[matched.index], ours.codes(place))
    its = _spelt(
        theirs.table.cells[its_place].loc[matched].set_axis(matched.index),
        ours.codes(place) + theirs.codes(its_place),
    )
    in_both, to_fill = own.notna() & its.notna(), own.isna() & its.notna()
    if n := int((in_both & (own != its)).sum()):
        table.faults[place] = f"differs from {other}, in {counted(n, 'row')}. Give {APART}"
        return 0
    if not to_fill.any():
        return 0
    try:
        _fill(ours, place, theirs, its_place, matched[to_fill])
    except InputError:  # which matters only if the column is used
        table.faults[place] = f"has blanks that {other} fills in another form. Give {APART}"
        return 0
    if not in_both.any():
        table.doubts[place] = Caution(
            "joined_column",
            f"takes {counted(int(to_fill.sum()), 'value')} from {other}. No patient has both, so "
            "nothing shows that the two are one measurement.",
            f"If they are not, give {APART}",
            "join.prefix",
        )
    return int(to_fill.sum())


def _fill(ours: Columns, place: int, theirs: Columns, its_place: int, rows: pd.Series) -> None:
    """Each side is read in its own way first, since their decimal marks and labels may differ."""
    table = ours.table
    own_labels = table.value_labels.get(place, {})
    its_labels = theirs.table.value_labels.get(its_place, {})
    if any(own_labels.get(code, label) != label for code, label in its_labels.items()):
        raise InputError("a code has two labels.")
    is_empty = ours.text(place).isna().all()
    if not theirs.is_category(its_place) and (is_empty or not ours.is_category(place)):
        own, its = ours.numbers(place), theirs.numbers(its_place)
        table.origins[place] = replace(ours.origin(place), decimal=".")
        table.types.pop(place, None)
    else:
        own, its = ours.text(place), theirs.text(its_place)
    own.loc[rows.index] = its.loc[rows].to_numpy()
    table.cells[place] = own
    if its_labels:
        table.value_labels[place] = its_labels | own_labels


def _spelt(cells: pd.Series, missing_codes: list[str]) -> pd.Series:
    text = without_blanks(cells.astype("str"))
    text = text.map({value: label_key(value) for value in text.dropna().unique()}).astype("str")
    return text.mask(text.isin(map(label_key, missing_codes)))
