"""A file's cells as they were saved, and the ways to name its columns."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal, NamedTuple

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.errors import InputError, example, listing, suggestion

INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")


class NoSuchColumn(InputError):
    """This may be no mistake of its own, if a join that would have brought the column failed."""


class SeveralDataSets(InputError):
    names: Sequence[str] = ()


class Cleaned(NamedTuple):
    out_of_range: int = 0  # values that were impossible, and are blank now
    dropped: str | None = None  # why the column cannot be used
    guess: str | None = None  # what is unconfirmed in how it was read


@dataclass
class Table:
    """``cells`` has numbered columns of text or numbers, and is indexed by file row."""

    name: str
    headers: list[str]
    cells: pd.DataFrame
    form: str  # how it was read, in words
    labels: dict[int, str] = field(default_factory=dict)
    value_labels: dict[int, dict[str, str]] = field(default_factory=dict)
    types: dict[int, Literal["text", "category"]] = field(default_factory=dict)  # the file's own
    faults: dict[int, str] = field(default_factory=dict)  # why a column cannot be used
    doubts: dict[int, Caution] = field(default_factory=dict)  # a warning, if a column is used
    elsewhere: dict[str, str] = field(default_factory=dict)  # the sheet of a column not here
    sheet: str | None = None  # or data set, in a file that may have several
    other_sheets: list[str] = field(default_factory=list)
    point_by_default: bool = True  # is 1.234 a fraction when nothing else in the file says?
    n_empty_rows: int = 0  # skipped, below the header
    warnings: list[Caution] = field(default_factory=list)
    repeats: dict[int, list[str]] = field(default_factory=dict)  # later columns with its header
    # Of columns that were joined, changed or derived.
    origins: dict[int, "Origin"] = field(default_factory=dict)
    failures: dict[int, InputError] = field(default_factory=dict)  # why one was not derived
    n_coded: dict[int, int] = field(default_factory=dict)  # missing codes, already blanked
    # Of a column that `take` summarized: the warnings about its values before that.
    unsummarized: dict[int, list[Caution]] = field(default_factory=dict)
    # Of a table that was made from a download, and not read from a file.
    cleaned: dict[int, Cleaned] = field(default_factory=dict)  # so nothing in these is guessed
    unlisted: set[int] = field(default_factory=set)  # columns that no pattern or range picks

    def copy(self) -> "Table":
        facts = deepcopy(replace(self, cells=pd.DataFrame()))
        return replace(facts, cells=self.cells.copy(deep=False))  # pandas copies on a write

    def note_sheets(self, sheets: Iterable[str], own: str) -> None:
        self.sheet, self.other_sheets = own, [name for name in sheets if name != own]

    def add(self, columns: dict[str, pd.Series]) -> list[int]:
        """Append columns, and return their places."""
        places = list(range(len(self.headers), len(self.headers) + len(columns)))
        added = pd.DataFrame(dict(zip(places, columns.values(), strict=True)), self.cells.index)
        self.cells = pd.concat([self.cells, added], axis=1)
        self.headers += map(tidy, columns)
        vars(self).pop("_places", None)
        return places

    def rename(self, place: int, name: str) -> None:
        self.headers[place] = tidy(name)
        vars(self).pop("_places", None)

    def number_repeats(self) -> None:
        """Call the second column of a name "name (2)", and so on."""
        firsts: dict[str, int] = {}
        taken = set(map(folded, self.headers))
        for place, header in enumerate(self.headers):
            if header and (first := firsts.setdefault(header, place)) != place:
                later = self.repeats.setdefault(first, [])
                names = (f"{header} ({k})" for k in count(2 + len(later)))
                later.append(next(name for name in names if folded(name) not in taken))
                taken.add(folded(later[-1]))
                self.rename(place, later[-1])

    def repeated_header(self, place: int) -> Caution:
        others = listing(map(repr, self.repeats[place]))
        doubt = f"is the first of several with that header. The others are called {others}."
        remedy = "Name the one that you mean, and list any other under 'exclude'."
        return Caution("repeated_header", doubt, remedy, "exclude")

    def forget(self, name: str) -> None:
        for place in self.places_of(name):
            self.headers[place] = ""
        vars(self).pop("_places", None)

    def copy_facts(self, place: int, other: "Table", its_place: int) -> None:
        """Give a column all that is known of one in another table."""
        for name in ("labels", "value_labels", "types", "faults", "doubts", "unsummarized"):
            if its_place in getattr(other, name):
                getattr(self, name)[place] = getattr(other, name)[its_place]

    def describe(self, place: int) -> str:
        origin = self.origins.get(place)
        return origin.description if origin else f"column '{self.headers[place]}' of {self.name}"

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, header in enumerate(self.headers):
            places.setdefault(folded(header), []).append(place)
        return places

    def places_of(self, name: str) -> list[int]:
        return self._places.get(folded(name), [])

    def has(self, name: str) -> bool:
        return folded(name) in self._places

    def place(self, name: str, key: str) -> int:
        """Find the column that a config key names, whatever its case and padding."""
        places = self.places_of(name)
        if not places:
            hint = suggestion(name, filter(None, self.headers))
            if sheet := self.elsewhere.get(folded(name)):
                joined = example("join", [{"sheet": sheet, "by": "YOUR_ID_COLUMN"}])
                hint = f"It is in the sheet '{sheet}': bring that in with 'join'. {joined}"
            raise NoSuchColumn(
                f"'{key}' names '{name}', but {self.name} has no such column. {hint}"
            )
        exact = [place for place in places if self.headers[place] == tidy(name)]
        if len(exact or places) > 1:
            raise InputError(f"{self.name} has more than one column named '{name}'. Rename one.")
        return (exact or places)[0]

    def select(self, entries: Iterable[str], key: str) -> dict[int, str]:
        """Return the place and name of each column that names, patterns and ranges pick."""
        chosen: dict[int, str] = {}
        for entry in entries:
            if self.has(entry) or not re.search(r"[*?:]", entry):
                chosen[self.place(entry, key)] = tidy(entry)
                continue
            for place in self._expand(entry, key):
                if (header := self.headers[place]) and place not in self.unlisted:
                    chosen.setdefault(self.place(header, key), header)
        return chosen

    def _expand(self, entry: str, key: str) -> Sequence[int]:
        if re.search(r"[*?]", entry):
            pattern = re.escape(folded(entry)).replace(r"\*", ".*").replace(r"\?", ".")
            places = [
                j for j, name in enumerate(self.headers) if re.fullmatch(pattern, folded(name))
            ]
            if not places:
                raise NoSuchColumn(
                    f"'{key}': '{entry}' matches no column of {self.name}. Correct it."
                )
            return places
        first, last = (self.place(end, key) for end in entry.split(":", 1))
        if first > last:
            raise InputError(f"'{key}': the range '{entry}' runs backwards. Swap its ends.")
        return range(first, last + 1)


def not_unicode(name: str) -> Caution:
    return Caution(
        "encoding",
        f"{name} is not Unicode, and was read as Windows-1252.",
        "If letters in its labels look wrong, set 'encoding'; 'encoding: cp1252' silences this.",
        "encoding",
    )


@dataclass(frozen=True)
class Origin:
    description: str
    file: Table  # whose other columns may show its decimal mark
    decimal: str | None
    is_derived: bool = False


def chosen_data_set(file: str, names: Collection[str], sheet: str | None) -> str:
    if sheet is not None:
        for name in names:
            if folded(name) == folded(sheet):
                return name
        raise InputError(f"{file} has no 'sheet' '{sheet}'. {suggestion(sheet, names)}")
    first, *others = names
    if others:
        error = SeveralDataSets(
            f"{file} has several data sets that could be the table: {listing(names)}. Name one "
            f"with the key 'sheet'. {example('sheet', first)}"
        )
        error.names = list(names)
        raise error
    return first


def tidy(text: str) -> str:
    """Remove padding, and differences that cannot be seen."""
    return " ".join(INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def folded(text: str) -> str:
    return tidy(text).casefold()


def letters_of(text: str) -> str:
    """Return a name's letters and digits alone, in lower case."""
    return re.sub(r"[\W_]+", "", folded(text))


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0
