"""Open a table in any supported format."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from prescriptive.config.schema import Reading
from prescriptive.errors import InputError, is_lack_of_memory
from prescriptive.formats import limits, r_files, statistical
from prescriptive.formats.delimited import read_text
from prescriptive.formats.frames import read_parquet
from prescriptive.formats.table import Table, folded
from prescriptive.formats.workbook import read_workbook

TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", "")
WORKBOOKS = (".xlsx", ".xlsm", ".xls")
PARQUET = (".parquet", ".pq")


def read_table(path: Path, wanted: Collection[str], options: Reading) -> Table:
    """Read a file by its extension. The ``wanted`` column names reveal its header row."""
    limits.check_file(path)
    suffix = path.suffix.lower()
    with readable(path.name):
        if suffix in TEXT:
            return read_text(path.name, lambda: path.open("rb"), wanted, options.encoding)
        if suffix in WORKBOOKS:
            with path.open("rb") as stream:
                return read_workbook(path.name, stream, wanted, options.sheet, options.decimal)
        if suffix in PARQUET:
            return read_parquet(path)
        if suffix in statistical.READERS:
            return statistical.read_statistical(path, options)
        if suffix in r_files.SUFFIXES:
            return r_files.read_r(path, options.sheet, options.encoding)
    known = ", ".join(
        [".csv", ".tsv", ".txt", *WORKBOOKS, *statistical.READERS, ".rds", ".rda", ".parquet"]
    )
    raise InputError(f"{path.name} is not in a format that can be read. Save it as one of {known}.")


class Files:
    """Gives a fresh table each time, and parses each file once."""

    def __init__(self, made: Table | None = None) -> None:
        """A table that was ``made`` stands in for the file of its name, for one reading."""
        self._made = made
        self._parsed: dict[tuple[object, ...], list[Table]] = {}

    def read(self, path: Path, wanted: Collection[str], options: Reading) -> Table:
        if self._made and path == Path(self._made.name):
            return self._made
        how = (path, options.sheet, options.encoding, options.decimal, options.catalog)
        earlier = self._parsed.setdefault(how, [])
        for table in earlier:
            if options.sheet or _is_the_likeliest_sheet(table, wanted):
                return table.copy()
        earlier.append(read_table(path, wanted, options))
        return earlier[-1].copy()


def _is_the_likeliest_sheet(table: Table, wanted: Collection[str]) -> bool:
    names = set(map(folded, wanted))
    elsewhere = Counter(table.elsewhere[name] for name in names if name in table.elsewhere)
    return sum(map(table.has, names)) > max(elsewhere.values(), default=0)


@contextmanager
def readable(name: str) -> Iterator[None]:
    """Turn a reader's failure into a plain message. Each library fails in its own ways."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if is_lack_of_memory(error):
            raise
        raise InputError(
            f"{name} cannot be read. Check that it is whole, has the right extension and has no "
            "password; if its text is in a local code page, set 'encoding'.",
            private=f"({type(error).__name__}: {error})",
        ) from None
