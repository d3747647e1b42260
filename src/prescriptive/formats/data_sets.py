"""Choose one of the data sets that a file holds."""

from collections.abc import Collection

from prescriptive.errors import InputError, example, listing, suggestion
from prescriptive.formats.spelling import folded


def chosen(file: str, names: Collection[str], sheet: str | None) -> str:
    if sheet is not None:
        for name in names:
            if folded(name) == folded(sheet):
                return name
        raise InputError(f"{file} has no 'sheet' '{sheet}'. {suggestion(sheet, names)}")
    first, *others = names
    if others:
        raise InputError(
            f"{file} has several data sets that could be the table: {listing(names)}. Name one "
            f"with the key 'sheet'. {example('sheet', first)}"
        )
    return first
