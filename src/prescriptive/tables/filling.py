"""Cells that do not hold what they mean: values typed once for a block, and REDCap's zeros."""

import pandas as pd

from prescriptive.cautions import Caution
from prescriptive.config.schema import Reading
from prescriptive.errors import Problems, counted, example
from prescriptive.formats.table import Table
from prescriptive.tables.checks.repeats import named_like_ids
from prescriptive.tables.columns import Columns, naming_known_columns
from prescriptive.tables.values import without_blanks

# Shares of the patients who have a value of their own. If most do, it was typed for each patient.
TYPED_FOR_EACH, PERHAPS_FOR_EACH = 2 / 3, 1 / 4
UNTOUCHED = ["0", "0.0", "Unchecked", "Incomplete"]


def fill_down(
    table: Table, entries: list[str], keys: Reading, key: str, id_name: str | None
) -> list[str]:
    """Give each blank the value above it, and return a sentence for each column."""
    # The other entries may name columns that are yet to be joined or derived.
    columns, sentences = Columns(table, naming_known_columns(table, keys, Problems())), []
    of_ids = table.places_of(id_name) if id_name else named_like_ids(table)
    for place, name in table.select(entries, key).items():
        cells = table.cells[place].mask(columns.ids(place).isna())
        filled, remark = cells.ffill(), ""
        if of_ids and place not in of_ids:
            patients = columns.ids(of_ids[0]).ffill()
            filled, remark = _minding_patients(table, place, cells, patients, key)
        table.cells[place] = filled
        n_filled = int(filled.count() - cells.count())
        sentences.append(
            f"Filled {name} of {table.name} downwards: {counted(n_filled, 'row')}.{remark}"
        )
    return sentences


def _minding_patients(
    table: Table, place: int, cells: pd.Series, patients: pd.Series, key: str
) -> tuple[pd.Series, str]:
    """Fill a column, unless a patient would get a value that was typed for another alone."""
    is_typed = cells.notna().groupby(patients).any()
    if is_typed.all():
        return cells.groupby(patients).ffill().fillna(cells), ""
    without = counted(int((~is_typed).sum()), "patient")
    is_long = patients.duplicated(keep=False).mean() > 0.5
    if is_long and is_typed.mean() >= TYPED_FOR_EACH:
        remark = f" Each patient's own value was used, so it stays blank for {without} with none."
        return cells.groupby(patients).ffill(), remark
    typed = cells.dropna()
    repeats_itself = (typed == typed.shift()).any()  # which whoever types a block's top would not
    if is_typed.mean() >= PERHAPS_FOR_EACH and (is_long or repeats_itself):
        doubt = (
            f"is typed for many single patients, yet '{key}' gave {without} who had no value that "
            "of the patient above."
        )
        remedy = (
            "If they have none, type a code in their rows, and declare it under 'missing_values'."
        )
        table.doubts[place] = Caution("filled_down", doubt, remedy, key)
    return cells.ffill(), ""


def typed_once(name: str, has_arm: pd.Series, has_outcome: pd.Series) -> list[Caution]:
    """Notice an arm that stands in the first row, and is blank in most that have an outcome."""
    without = has_outcome & ~has_arm
    if (
        not has_arm.iloc[0]
        or without.sum() < has_arm.sum()
        or without.sum() < 0.8 * (~has_arm).sum()
    ):
        return []
    doubt = (
        f"Column '{name}' is blank for {counted(int(without.sum()), 'row')} with an outcome, as if "
        "the arm was typed only at the top of each block. Those rows are left out."
    )
    remedy = (
        f"If so, name it under 'fill_down'. If they were never assigned, leave them out with "
        f"'where'. {example('fill_down', [name])}"
    )
    return [Caution("blank_arms", doubt, remedy, "fill_down", (name,))]


def left_blank(name: str, has_arm: pd.Series, has_outcome: pd.Series) -> list[Caution]:
    """Notice patients with an outcome to whom `fill_down` gave no arm, since it was another's."""
    if not (n := int((has_outcome & ~has_arm).sum())):
        return []
    doubt = (
        f"Column '{name}' is typed for single patients, but not for {counted(n, 'patient')} with "
        "an outcome. They are left out, although 'fill_down' may mean that theirs is the arm above."
    )
    remedy = (
        "If they were assigned, type their arms. If not, name the blanks under 'blank_means', and "
        f"list the true arms under 'arms'. {example('blank_means', {name: 'not randomized'})}"
    )
    return [Caution("blank_arms", doubt, remedy, "blank_means", (name,))]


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
