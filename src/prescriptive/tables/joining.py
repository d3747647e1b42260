"""Bring another table's columns to the rows that share its key."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from prescriptive.config.schema import Analysis, Join, Reading
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.reading import read_table
from prescriptive.formats.table import Table
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import in_words, meeting, names_in, truth_of
from prescriptive.tables.redcap import blank_unfilled_forms
from prescriptive.tables.shared_columns import merge
from prescriptive.tables.taking import Taking
from prescriptive.tables.values import label_key


def join(table: Table, analysis: Analysis, keys: Join, wanted: list[str]) -> str:
    """Add the columns to ``table``, and return a sentence on what was matched."""
    if keys.table is None:  # the same file is read the same way
        own = analysis.model_dump(include={"sheet", "encoding", "decimal", "catalog"})
        keys = keys.model_copy(update={k: v for k, v in own.items() if getattr(keys, k) is None})
    names = [
        *keys.pairs.values(),
        *names_in(keys.where),
        *(name.removeprefix(keys.prefix) for name in wanted),
    ]
    other = read_table(Path(keys.table or str(analysis.table)), names, keys)
    other.number_repeats()
    limits.check_shape(
        f"the table that 'join' makes with {other.name}",
        len(table.cells),
        len(table.headers) + len(other.headers),
    )
    blank_unfilled_forms(other)
    described = f"{other.name}, sheet '{keys.sheet}'" if keys.sheet else other.name
    theirs, rows = Columns(other, keys), other.cells.index
    if isinstance(keys.where, str):
        rows = rows[truth_of(theirs, rows, keys.where, "join.where") == 1]
    else:
        for name, values in keys.where.items():
            rows = rows[meeting(theirs, name, values, "join.where").loc[rows]]

    ours = Columns(table, Reading())
    places = {table.place(a, "join.by"): other.place(b, "join.by") for a, b in keys.pairs.items()}
    pairs = [_comparable(ours.ids(a), theirs.ids(b).loc[rows]) for a, b in places.items()]
    left, right = (_joined(parts) for parts in zip(*pairs, strict=True))
    right, taken = right.dropna(), ""
    if keys.take:
        taking, n_rows = Taking(keys.take, right, "join.take"), len(right)
        right = right.loc[taking.apply(Columns(other, keys, right.index), places.values(), ())]
        taken = (
            f" It took {taking.in_words}, which made {len(right):,} of {counted(n_rows, 'row')}."
        )
    if right.duplicated().any():
        repeated = right[right == right[right.duplicated()].iloc[0]]
        raise InputError(
            f"'join' needs one row for each {listing(keys.pairs.values())} in {described}, but "
            "rows "
            f"{listing(repeated.index, 5)} share one. Pick a visit with the join's own 'where' or "
            f"'take', or add a column to 'by'. "
            + example("where", {"YOUR_VISIT_COLUMN": "THE VISIT"}),
            private=f"The key is '{repeated.iloc[0]}'.",
        )
    matched = left.map(pd.Series(right.index, right.to_numpy())).dropna().astype(int)
    if matched.empty:
        raise InputError(
            f"'join' matches no row of {described} by {listing(keys.pairs)}. Check 'by', and that "
            "the ids are spelt alike."
        )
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
    return (
        f"Joined {described}{picked}, by {listing(keys.pairs)}: {counted(len(matched), 'row')} "
        "matched, "
        f"{len(left) - len(matched):,} without a match, and {n_unused:,} of its own not used."
        + taken
        + (f" It filled in blanks of {listing(filled, 20)}." if filled else "")
    )


def id_key(text: str) -> str:
    """Return what is equal in the ids 7 and 7.0, but not in 007."""
    return re.sub(r"^(\d+)\.0*$", r"\1", text)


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
