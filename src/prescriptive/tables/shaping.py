"""Fill in blanks, recode and derive, for a trial and for new patients alike."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Shaping
from prescriptive.config.sections import TableKeys
from prescriptive.errors import InputError, Problems, counted, listing
from prescriptive.formats.table import Origin, Table, folded
from prescriptive.sequences import distinct
from prescriptive.tables.checks.column_checks import means_missing, never_holds
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.conditions import holds, names_in
from prescriptive.tables.expression import Expression, columns_in, parse
from prescriptive.tables.interpreter import Interpreter
from prescriptive.tables.values import is_among, label_key
from prescriptive.trial.account import Preparation


def outcome_sources(analysis: TableKeys) -> set[str]:
    """Return the folded names of the outcome's columns, and of all that they are derived from."""
    return sources_of(analysis.measured_columns, analysis)


def sources_of(columns: list[str], analysis: TableKeys) -> set[str]:
    names = set(map(folded, columns))
    for name, source in reversed(analysis.derive.items()):
        if folded(name) in names:
            names |= set(map(folded, names_in(source)))
    return names


def outcome_source_places(table: Table, analysis: TableKeys) -> list[int]:
    return sorted(place for name in outcome_sources(analysis) for place in table.places_of(name))


class Shaper:
    """Changes a table in place, and keeps what was done to each column."""

    def __init__(self, table: Table, keys: Shaping, problems: Problems) -> None:
        self.table, self._problems = table, problems
        self.sentences: list[str] = []
        self.warnings: list[Caution] = []  # of what the keys say
        taken = [name for name in keys.derive if table.has(name)]
        for name in taken:
            problem = InputError(f"{table.name} has such a column. Choose another name.")
            problems.add(problem.within(f"'derive' of '{name}'"))
        # They exist from the start, so that any key may name them.
        names = [name for name in keys.derive if name not in taken]
        empty = {name: pd.Series(float("nan"), table.cells.index) for name in names}
        self.derived = dict(zip(table.add(empty), names, strict=True))
        self._keys = naming_known_columns(table, keys, problems)
        self._expressions: dict[str, Expression] = {}
        for place, name in self.derived.items():
            with self._deriving(place):
                self._expressions[name] = parse(keys.derive[name])
        # By column and key: the rows that had values, and that the key left blank.
        self.made_blank: dict[int, dict[str, pd.Index]] = {}
        self._changed: dict[int, Preparation] = {}
        self._file_labels = dict(table.value_labels)

    @contextmanager
    def _deriving(self, place: int) -> Iterator[None]:
        """Gather a mistake, and keep it as the reason that the column cannot be used."""
        try:
            yield
        except InputError as error:
            self.table.failures[place] = error.within(f"'derive' of '{self.derived[place]}'")
            self._problems.add(self.table.failures[place])

    def clean(self) -> None:
        self._clean(derived=False)

    def derive(self, rows: pd.Index, others: pd.Index | None = None) -> None:
        """Derive in ``rows``. Derive in ``others`` too, where a fault only leaves blanks."""
        for place, name in self.derived.items():
            if name in self._expressions:
                with self._deriving(place):
                    self._derive(place, name, rows, others)
                    self._clean(derived=True, only=place)

    def sources(self, place: int) -> list[int]:
        """Return a column's place, after those of all that it is derived from."""
        needed, waiting = {place}, [place]
        while waiting:
            expression = self._expressions.get(self.derived.get(waiting.pop(), ""), "")
            new = {
                p for name in columns_in(expression) for p in self.table.places_of(name)
            } - needed
            needed |= new
            waiting += new
        return sorted(needed)

    def preparations(self, place: int, columns: Columns) -> list[Preparation]:
        """Return all that making a column from new patients' raw ones takes, if anything."""
        return [] if self.is_raw(place, columns) else self.steps(place, columns)

    def is_raw(self, place: int, columns: Columns) -> bool:
        is_changed = place in self._changed or place in self.derived
        return not is_changed and not columns.kept(place)

    def steps(self, place: int, columns: Columns) -> list[Preparation]:
        """Return how a column is read and made, after the same for each that it is made from."""
        found = []
        for each in self.sources(place):
            unchanged = Preparation(name=self.table.headers[each])
            preparation = self._changed.get(each, unchanged).model_copy()
            preparation.missing_values, preparation.not_missing = (
                columns.codes(each),
                columns.kept(each),
            )
            if each in self.derived and each in self.table.n_coded:
                preparation.missing_values = []
            preparation.is_category = columns.is_category(each)
            preparation.codes = self._file_labels.get(each, {})
            found.append(preparation)
        return found

    def _preparation(self, place: int) -> Preparation:
        return self._changed.setdefault(place, Preparation(name=self.table.headers[place]))

    def _clean(self, derived: bool, only: int | None = None) -> None:
        def chosen(entry: str, key: str) -> list[int]:
            places = self.table.select([entry], key)
            return [p for p in places if (p in self.derived) == derived and only in (None, p)]

        columns = Columns(self.table, self._keys)
        for entry, value in self._keys.blank_means.items():
            with self._problems.gathering():
                for place in chosen(entry, "blank_means"):
                    self._fill(columns, place, value)
        for entry, changes in self._keys.recode.items():
            with self._problems.gathering():
                places = chosen(entry, "recode")
                found = [old for place in places for old in self._recode(columns, place, changes)]
                if places and (absent := [f"'{old}'" for old in changes if old not in found]):
                    names = [self.table.headers[place] for place in places]
                    warning = never_holds(absent, "recode").about(f"column '{entry}'", *names)
                    self.warnings.append(warning)

    def _fill(self, columns: Columns, place: int, value: str) -> None:
        self.table.doubts.pop(place, None)
        text, labels = columns.text(place), self.table.value_labels.get(place, {})
        code = next(
            (c for c, label in labels.items() if label_key(label) == label_key(value)), value
        )
        self._store(columns, place, text.fillna(code))
        if labels and code not in labels and is_among(text.dropna(), labels).all():
            self.table.value_labels[place] = labels | {code: code}
        self._preparation(place).blank_means = value
        n = counted(int(text.isna().sum()), "row")
        self.sentences.append(f"A blank in {self.table.headers[place]} means {value}: {n}.")

    def _recode(self, columns: Columns, place: int, changes: dict[str, str | None]) -> list[str]:
        """Return the old values that were found. All are changed at once, so they may swap."""
        is_labelled = place in self.table.value_labels and columns.is_category(place)
        text = columns.labels(place) if is_labelled else columns.text(place)
        found, counts = [], []
        for old, new in changes.items():
            rows = holds(columns, place, [old])
            text = text.mask(rows, new)
            if new is None and not means_missing(old):
                self._note_blanks(place, "recode", rows)
            if rows.any():
                found.append(old)
                counts.append(f"{old} to {new or 'a blank'} ({counted(int(rows.sum()), 'row')})")
        if is_labelled:
            del self.table.value_labels[place]
        self.table.types.pop(place, None)  # its new values decide what it is
        self._store(columns, place, text)
        self._preparation(place).recodings.append(changes)
        self.sentences.append(f"Recoded {self.table.headers[place]}: {listing(counts, 20)}.")
        return found

    def _note_blanks(self, place: int, key: str, is_made: pd.Series) -> None:
        by_key, rows = self.made_blank.setdefault(place, {}), is_made.index[is_made]
        by_key[key] = rows.union(by_key.get(key, rows))

    def _store(self, columns: Columns, place: int, text: pd.Series) -> None:
        if self.table.cells[place].dtype.kind in "fiu":
            self.table.origins[place] = replace(columns.origin(place), decimal=".")
        self.table.cells[place] = text.astype("str")
        self.table.n_coded[place] = columns.n_coded[place]

    def _derive(self, place: int, name: str, rows: pd.Index, others: pd.Index | None) -> None:
        expression, source = self._expressions[name], self._keys.derive[name]
        for used in distinct(columns_in(expression)):
            if self.table.place(used, "derive") >= place:
                raise InputError(
                    f"it uses '{used}', which is not derived before it. Change the order."
                )
        columns = Columns(self.table, self._keys, rows)
        interpreter = Interpreter(columns, rows)
        values = interpreter.column(expression)
        if (is_made := values.isna()).any():
            for used in distinct(columns_in(expression)):
                is_made &= columns.text(self.table.place(used, "derive")).notna()
            self._note_blanks(place, "derive", is_made)
        every = [values]
        if others is not None and len(others):
            with suppress(InputError):
                every.append(
                    Interpreter(Columns(self.table, self._keys, others), others).column(expression)
                )
        alike = [each for each in every if each.dtype == values.dtype]
        self.table.cells[place] = pd.concat(alike).reindex(self.table.cells.index)
        self.table.origins[place] = Origin(
            f"column '{name}', derived as {source}", self.table, ".", is_derived=True
        )
        if not any(folded(entry) == folded(name) for entry in self._named_with_codes()):
            self.table.n_coded[place] = 0  # a change of -9 is not the file's code for missing
        self._preparation(place).expression = source
        self.table.warnings += columns.warnings
        self.warnings += [
            each.about(f"the derived column '{name}'", name) for each in interpreter.warnings
        ]
        self.sentences.append(
            f"Derived {name} as {source}: blank in {counted(int(values.isna().sum()), 'row')}."
        )

    def _named_with_codes(self) -> list[str]:
        declared = self._keys.missing_values
        return list(declared) if isinstance(declared, dict) else []
