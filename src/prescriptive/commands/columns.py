"""`prescriptive columns`: show what a file holds, and store nothing."""

from pathlib import Path

from prescriptive.commands.printing import print_rows, print_warnings
from prescriptive.config.schema import Reading
from prescriptive.drafting.survey import Column, Kind, survey_file
from prescriptive.errors import counted, listing
from prescriptive.tables.values import as_text

MOST_VALUES, LONGEST_VALUE, LONGEST_LABEL = 4, 24, 60


def columns(file: Path, sheet: str | None, encoding: str | None, decimal: str | None) -> int:
    survey = survey_file(file, reading_options(sheet, encoding, decimal))
    table = survey.table
    size = f"{counted(len(table.cells), 'row')} and {counted(len(survey.columns), 'column')}"
    print(f"{table.name} was read as {table.form}. It has {size}.")
    if table.other_sheets:
        others = listing(map(repr, table.other_sheets), most=100)
        print(f"The file also has {others}. Choose one with --sheet.")
    rows: list[list[object]] = [["column", "label", "kind", "blank", "values"]]
    for column in survey.columns:
        label = _shortened(column.label, LONGEST_LABEL)
        rows.append([column.name, label, column.kind, column.n_blank, values_of(column)])
    if not any(column.label for column in survey.columns):
        rows = [[name, *rest] for name, _, *rest in rows]
    print()
    print_rows(rows)
    print_warnings(table.warnings)
    return 0


def reading_options(sheet: str | None, encoding: str | None, decimal: str | None) -> Reading:
    keys = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    return Reading.model_validate({key: value for key, value in keys.items() if value})


def values_of(column: Column) -> str:
    """Give a column's range, or else its commonest values."""
    values = column.values.dropna()
    if column.fault or values.empty:
        return column.fault
    if column.is_number and values.nunique() > MOST_VALUES:
        text = f"{values.min():.7g} to {values.max():.7g}"
    elif column.kind is Kind.TEXT:
        text = f"{values.nunique():,} different values"
    elif column.kind is Kind.DATE and values.str.match(r"\d{4}-").all():
        text = f"{values.min()} to {values.max()}"
    else:
        counts = as_text(values).value_counts()
        shown = [f"{_shortened(str(value), LONGEST_VALUE)} ({n})" for value, n in counts.items()]
        text = listing(shown, MOST_VALUES)
    return text + (
        f"; also {listing(column.codes)}, which may mean missing" if column.codes else ""
    )


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
