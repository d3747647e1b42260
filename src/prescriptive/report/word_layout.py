"""The page of a Word file, the widths of its tables' columns, and which pages are turned."""

from collections.abc import Sequence

from docx.shared import Cm, Emu

from prescriptive.report.document import Attachment, Block, Bullets, Heading, Table, is_subheading
from prescriptive.report.text import Indented, Span, Strong, plain

PAGE, MARGIN = (Cm(21), Cm(29.7)), Cm(2)  # A4
WIDTH, TURNED_WIDTH = PAGE[0] - 2 * MARGIN, PAGE[1] - 2 * MARGIN
USUAL, SMALL = 8, 7  # points, of a table's text
# A digit of the usual size is this wide in DejaVu Sans, which stands in where Arial is absent.
LETTER, PADDING, INDENT = Cm(0.182), Cm(0.42), Cm(0.25)
LONGEST_WORD, LEAST_LABEL, LONGEST_LABEL = 16, 18, 45  # in letters
NO_BREAK = "\u00a0"
WIDTHS = dict.fromkeys(" \u00a0.,:()[]/tfilj", 0.6) | dict.fromkeys("%mw\u2212<=", 1.4)  # in digits
BOLD = 1.12


def in_landscape(blocks: Sequence[Block]) -> list[bool]:
    """Mark each table that is too wide for the page, with its heading and its notes."""
    turned = [isinstance(block, Table) and _width(block, SMALL) > WIDTH for block in blocks]
    for place in range(1, len(blocks)):
        if isinstance(blocks[place], Attachment | Bullets) and turned[place - 1]:
            turned[place] = True
    for place in reversed(range(len(blocks) - 1)):
        if isinstance(blocks[place], Heading) and turned[place + 1]:
            turned[place] = True
    return turned


def text_size(table: Table, room: int) -> int:
    return USUAL if _width(table, USUAL) <= room else SMALL


def _width(table: Table, size: int) -> float:
    return sum(_least_widths(table, size))


def unbroken(table: Table) -> list[list[Span]]:
    """Return the cells, with spaces in their figures at which no line breaks."""
    return [
        [
            plain(cell).replace(" ", NO_BREAK) if is_numeric else cell
            for cell, is_numeric in zip(row, table.grid.numeric, strict=True)
        ]
        for row in table.shown()
    ]


def column_widths(table: Table, room: int) -> list[Emu]:
    """Share the spare room by how much of each column's text would otherwise wrap."""
    least = _least_widths(table, text_size(table, room))
    wanted = [
        1 + max(0, min(_longest(cells), LONGEST_LABEL) - own / LETTER)
        for own, cells in zip(least, _columns(table), strict=True)
    ]
    spare = max(0, room - sum(least))
    widths = [own + spare * asks / sum(wanted) for own, asks in zip(least, wanted, strict=True)]
    return [Emu(int(room * width / sum(widths))) for width in widths]


def _columns(table: Table) -> list[list[Span]]:
    rows = [row for row in unbroken(table) if not is_subheading(row)]
    return [[row[place] for row in rows] for place in range(len(table.grid.headers))]


def _least_widths(table: Table, size: int) -> list[float]:
    """Give a column of figures room for its longest, and one of labels for a few words."""
    widths = []
    for header, cells, is_numeric in zip(
        table.grid.headers, _columns(table), table.grid.numeric, strict=True
    ):
        longest = _longest(cells) if is_numeric else min(_longest(cells), LEAST_LABEL)
        of_header = min(_longest([Strong(word) for word in header.split(" ")]), LONGEST_WORD)
        indent = INDENT if any(isinstance(cell, Indented) for cell in cells) else 0
        widths.append(PADDING + indent + LETTER * size / USUAL * max(longest, of_header))
    return widths


def _longest(texts: list[Span]) -> float:
    """Return about how many digits are as wide."""

    def width(text: Span) -> float:
        letters = (WIDTHS.get(letter, 1.1 if letter.isupper() else 1) for letter in plain(text))
        return sum(letters) * (BOLD if isinstance(text, Strong) else 1)

    return max(map(width, texts), default=0)
