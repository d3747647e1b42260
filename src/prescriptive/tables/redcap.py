"""REDCap writes 0 in every checkbox of a form that nobody opened. Those are blanks."""

from prescriptive.cautions import Caution
from prescriptive.errors import counted, example
from prescriptive.formats.table import Table
from prescriptive.tables.values import without_blanks

UNTOUCHED = ["0", "0.0", "Unchecked", "Incomplete"]


def blank_unfilled_forms(table: Table) -> None:
    """A form's columns end with `<form>_complete`, and a checkbox's are `<field>___<choice>`."""
    first = 1  # after the record's id
    for end, header in enumerate(table.headers):
        if not header.endswith("_complete"):
            continue
        fields = [p for p in range(first, end) if not table.headers[p].startswith("redcap_")]
        boxes = [place for place in fields if "___" in table.headers[place]]
        first = end + 1
        if not boxes:
            continue
        cells = table.cells[[*fields, end]].astype("str").apply(without_blanks)
        is_empty = cells.isna()
        is_empty[[*boxes, end]] |= cells[[*boxes, end]].isin(UNTOUCHED)
        unfilled = is_empty.all(axis=1)
        for place in boxes:
            if n := int((unfilled & cells[place].notna()).sum()):
                table.cells[place] = table.cells[place].mask(unfilled)
                pattern = table.headers[place].split("___")[0] + "___*"
                form = header.removesuffix("_complete")
                table.doubts[place] = Caution(
                    "blank_meaning",
                    f"is unticked in {counted(n, 'row')} whose form, {form}, was never filled in. "
                    "Those count as blank, and not as no.",
                    "If they do mean no, say so under 'blank_means'. "
                    + example("blank_means", {pattern: 0}),
                    "blank_means",
                )
