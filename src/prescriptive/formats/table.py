"""A file's cells as they were saved, and the ways to name its columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from prescriptive.errors import InputError, suggestion
from prescriptive.formats.spelling import folded, tidy


@dataclass
class Table:
    """``cells`` has numbered columns of text, numbers or dates, and is indexed by file row."""

    name: str
    headers: list[str]
    cells: pd.DataFrame
    form: str  # how it was read, in words
    labels: dict[int, str] = field(default_factory=dict)
    value_labels: dict[int, dict[str, str]] = field(default_factory=dict)
    point_by_default: bool = True  # is 1.234 a fraction when nothing else in the file says?
    n_empty_rows: int = 0  # skipped, below the header
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, header in enumerate(self.headers):
            places.setdefault(folded(header), []).append(place)
        return places

    def has(self, name: str) -> bool:
        return folded(name) in self._places

    def place(self, name: str, key: str) -> int:
        """Find the column that a config key names, whatever its case and padding."""
        places = self._places.get(folded(name), [])
        if not places:
            hint = suggestion(name, filter(None, self.headers))
            raise InputError(f"'{key}' names '{name}', but {self.name} has no such column. {hint}")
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
                if header := self.headers[place]:
                    chosen.setdefault(self.place(header, key), header)
        return chosen

    def _expand(self, entry: str, key: str) -> Sequence[int]:
        if re.search(r"[*?]", entry):
            pattern = re.escape(folded(entry)).replace(r"\*", ".*").replace(r"\?", ".")
            places = [
                j for j, name in enumerate(self.headers) if re.fullmatch(pattern, folded(name))
            ]
            if not places:
                raise InputError(
                    f"'{key}': '{entry}' matches no column of {self.name}. Correct it."
                )
            return places
        first, last = (self.place(end, key) for end in entry.split(":", 1))
        if first > last:
            raise InputError(f"'{key}': the range '{entry}' runs backwards. Swap its ends.")
        return range(first, last + 1)
