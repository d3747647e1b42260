"""The files of the statistical packages SAS, Stata and SPSS."""

from pathlib import Path

from prescriptive.formats import limits
from prescriptive.formats.frames import table_of
from prescriptive.formats.table import Table

READERS = {
    ".sas7bdat": ("SAS data set", "read_sas7bdat"),
    ".xpt": ("SAS transport file", "read_xport"),
    ".dta": ("Stata file", "read_dta"),
    ".sav": ("SPSS file", "read_sav"),
    ".zsav": ("SPSS file", "read_sav"),
}


def read_statistical(path: Path, encoding: str | None, catalog: str | None) -> Table:
    """Read with variable and value labels. Values declared missing come back blank."""
    import pyreadstat

    form, function = READERS[path.suffix.lower()]
    read = getattr(pyreadstat, function)
    _, meta = read(str(path), metadataonly=True, encoding=encoding)
    limits.check_shape(path.name, meta.number_rows or 0, meta.number_columns)
    # A transport file does not state its length.
    most = min(limits.ROWS, limits.CELLS // max(1, meta.number_columns))
    frame, meta = read(str(path), encoding=encoding, row_limit=0 if meta.number_rows else most + 1)
    value_labels = meta.variable_value_labels
    if catalog:
        limits.check_file(Path(catalog))
        formats = pyreadstat.read_sas7bcat(catalog, encoding=encoding)[1].value_labels
        value_labels = {name: formats.get(f, {}) for name, f in meta.variable_to_label.items()}
    return table_of(path.name, form, frame, meta.column_names_to_labels, value_labels)
