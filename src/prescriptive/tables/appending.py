"""Put other tables' rows below a table's own. Each file is read in its own way first."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Append
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, example, listing
from prescriptive.formats import limits
from prescriptive.formats.reading import Files
from prescriptive.formats.table import Origin, Table, folded
from prescriptive.sequences import distinct
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.filling import blank_unfilled_forms, fill_down
from prescriptive.tables.values import as_text, is_among, label_key, parse_numbers

SOURCE = "source"
ROWS_APART = 1_000_000  # so that a row's number still shows its number in its own file


@dataclass(frozen=True)
class _Piece:
    name: str
    columns: Columns
    offset: int  # added to its rows' numbers

    @property
    def table(self) -> Table:
        return self.columns.table

    def place_of(self, header: str) -> int | None:
        places = self.table.places_of(header)
        exact = [place for place in places if self.table.headers[place] == header]
        return next(iter(exact or places), None)


def appended(
    first: Table, analysis: TableKeys, wanted: list[str], files: Files
) -> tuple[Table, list[str]]:
    """Return the table of all the rows, and sentences on how it was made."""
    names = _names(analysis)
    # The analysis's missing values apply later, to all the rows.
    own = analysis.model_copy(update={"missing_values": []})
    pieces = [_Piece(names[0], Columns(first, naming_known_columns(first, own, Problems())), 0)]
    sentences: list[str] = []
    for name, keys in zip(names[1:], analysis.append, strict=True):
        columns = _read(keys, analysis, wanted, sentences, files)
        last_row = pieces[-1].offset + int(pieces[-1].table.cells.index.max())
        pieces.append(_Piece(name, columns, ROWS_APART * (1 + last_row // ROWS_APART)))
        _check_size(pieces)
        sentences.append(
            f"Appended {counted(len(columns.table.cells), 'row')} of {name}, numbered from "
            f"{pieces[-1].offset:,} on: its row 2 is called row {pieces[-1].offset + 2}."
        )
    return _stacked(pieces), sentences


def _names(analysis: TableKeys) -> list[str]:
    """Return each file's name, with its folder or its sheet where that tells two apart."""
    every: list[TableKeys | Append] = [analysis, *analysis.append]
    places = [(Path(each.table or analysis.table), each.sheet) for each in every]
    if len({(path.resolve(), sheet) for path, sheet in places}) < len(places):
        raise InputError("'append' names a table twice, or the analysis's own. Remove it.")
    in_use = Counter(path.name for path in {path for path, _ in places})
    names = []
    for path, sheet in places:
        name = path.name if in_use[path.name] == 1 else path.as_posix()
        is_shared = sum(other == path for other, _ in places) > 1
        names.append(f"{name}, {sheet}" if sheet and is_shared else name)
    return names


def _read(
    keys: Append, analysis: TableKeys, wanted: list[str], sentences: list[str], files: Files
) -> Columns:
    if keys.table is None:  # the same file is read the same way
        own = analysis.model_dump(include={"encoding", "decimal", "catalog"})
        keys = keys.model_copy(update={k: v for k, v in own.items() if getattr(keys, k) is None})
    names = [keys.columns.get(name, name) for name in wanted]
    table = files.read(Path(keys.table or analysis.table), names, keys)
    if table.cells.empty:
        raise InputError(f"{table.name}, under 'append', has no patients. Check the file.")
    table.number_repeats()
    blank_unfilled_forms(table)
    id_name = keys.columns.get(analysis.id, analysis.id) if analysis.id else None
    sentences += fill_down(table, keys.fill_down, keys, "append.fill_down", id_name)
    kept = analysis.not_missing if isinstance(analysis.not_missing, list) else []
    columns = Columns(
        table, keys if keys.not_missing else keys.model_copy(update={"not_missing": kept})
    )
    places = {ours: table.place(its, "append.columns") for ours, its in keys.columns.items()}
    for ours in places:
        for place in set(table.places_of(ours)) - set(places.values()):
            table.rename(place, f"{ours} ({table.name})")  # it is not our column of that name
    for ours, place in places.items():
        table.rename(place, ours)
    return columns


def _headers(pieces: list[_Piece]) -> list[str]:
    headers = list(filter(None, pieces[0].table.headers))
    for piece in pieces[1:]:
        known = set(map(folded, headers))
        headers += [name for name in piece.table.headers if name and folded(name) not in known]
    return headers


def _check_size(pieces: list[_Piece]) -> None:
    n_rows = sum(len(piece.table.cells) for piece in pieces)
    limits.check_shape("the table that 'append' makes", n_rows, len(_headers(pieces)) + 1)


def _stacked(pieces: list[_Piece]) -> Table:
    headers, first = _headers(pieces), pieces[0].table
    rows = [piece.table.cells.index + piece.offset for piece in pieces]
    table = Table(
        name=listing((piece.name for piece in pieces), 3),
        headers=[],
        cells=pd.DataFrame(index=rows[0].append(rows[1:])),
        form="; ".join(distinct(piece.table.form for piece in pieces)),
        warnings=[warning for piece in pieces for warning in piece.table.warnings],
        repeats=first.repeats,
    )
    stacked = {
        header: _column(table, place, header, pieces) for place, header in enumerate(headers)
    }
    table.add(stacked)
    for place in range(len(headers)):
        table.origins[place] = Origin(table.describe(place), table, ".")

    own = table.places_of(SOURCE)
    for place in own:
        table.rename(place, f"{table.headers[place]} (2)")
    sources = [
        pd.Series(piece.name, index, "str") for piece, index in zip(pieces, rows, strict=True)
    ]
    (added,) = table.add({SOURCE: pd.concat(sources)})
    table.types[added] = "category"
    if own:
        doubt = "holds each file's name. The files' own column of that name is called 'source (2)'."
        table.doubts[added] = Caution("appended_column", doubt, "Name the one that you mean.")
    return table


def _column(table: Table, place: int, header: str, pieces: list[_Piece]) -> pd.Series:
    """Return a column of all the rows, and tell ``table`` what is known of it."""
    having = [(piece, its) for piece in pieces if (its := piece.place_of(header)) is not None]
    for piece, its in reversed(having):
        table.copy_facts(place, piece.table, its)
    if lacking := [piece.name for piece in pieces if piece.place_of(header) is None]:
        table.doubts[place] = Caution(
            "appended_column",
            f"is not in {listing(lacking)}, and is blank in those rows.",
            "If it has another name there, give that under the entry's 'columns'. "
            + example("columns", {header: "ITS NAME"}),
            "append.columns",
        )
    try:
        labels = _common_labels(having)
        parts = []
        for piece, its in having:
            values = _values(piece.columns, its, keeps_codes=labels is not None)
            parts.append(values.set_axis(values.index + piece.offset))
    except InputError as error:  # which matters only if the column is used
        table.failures[place] = error
        return pd.Series(index=table.cells.index, dtype="str")
    table.value_labels.pop(place, None)
    if labels:
        table.value_labels[place] = labels
    if any(
        piece.columns.is_declared(its) and piece.columns.is_category(its) for piece, its in having
    ):
        table.types[place] = "category"
    if any(part.dtype.kind not in "fiu" for part in parts):
        parts = [as_text(part) for part in parts]
    return pd.concat(parts).reindex(table.cells.index)


def _common_labels(having: list[tuple[_Piece, int]]) -> dict[str, str] | None:
    """Return the value labels that all the tables can share, or None if each needs its own."""
    labels: dict[str, str] = {}
    for piece, its in having:
        for code, label in piece.table.value_labels.get(its, {}).items():
            if label_key(labels.setdefault(code, label)) != label_key(label):
                return None
    for piece, its in having if labels else []:
        if is_among(piece.columns.text(its), set(labels.values()) - set(labels)).any():
            return None  # one table holds the words for which another has codes
    return labels


def _values(columns: Columns, place: int, keeps_codes: bool) -> pd.Series:
    """Return cells without the table's own missing values, and with a point for a decimal mark."""
    if not keeps_codes:
        return columns.labels(place)
    cells = columns.cells(place)
    if columns.codes(place):
        cells = cells.mask(columns.text(place).isna())
    if cells.dtype.kind in "fiu" or not cells.str.contains("[.,]", na=False).any():
        return cells
    text = columns.text(place)
    if columns.is_category(place) or columns.decimal_mark(place, text) == ".":
        return cells
    numbers = parse_numbers(text, ",")
    return cells.mask(numbers.notna(), as_text(numbers))
