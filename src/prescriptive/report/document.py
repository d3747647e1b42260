"""A report as headings, paragraphs, tables and figures. It knows no statistics and no format."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

from prescriptive.records import Record
from prescriptive.report.grid import Grid
from prescriptive.report.text import Link, Span, Strong, Text, plain

if TYPE_CHECKING:  # slow to import, and a page may have no figure
    from matplotlib.figure import Figure as Drawing

Role = Literal["body", "beside", "aside", "warning", "banner", "links"]
Tone = Literal["neutral", "notable", "positive"]
PHONE = 40  # letters across a screen of 360 pixels
ROOM, LONG_LABEL = 100, 30  # letters: in a table's row, and that a label is given


@dataclass(frozen=True)
class Title:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    anchor: str | None = None
    in_contents: str | None = None  # its name there, if it is listed
    is_divider: bool = False  # between the like parts of a section, such as its decisions


@dataclass(frozen=True)
class Contents:
    """Stands for a list of the document's sections, and of other files to open."""

    files: Sequence[Link] = ()


@dataclass(frozen=True)
class Paragraph:
    text: Text
    role: Role = "body"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    role: Role = "body"


@dataclass(frozen=True)
class Preformatted:
    text: str


@dataclass(frozen=True)
class Formula:
    name: str
    terms: Sequence[str]  # a line may break between two


@dataclass(frozen=True)
class Table:
    grid: Grid
    name: str | None = None  # of its CSV file, if it has one
    grouped: int = 0  # leading columns that are shown once for each run of equal values
    caption: Text = ""

    @property
    def is_crowded(self) -> bool:
        """Say whether its rows are too long for each figure to keep its interval on one line."""
        rows = self.grid.shown()
        lengths = [max(len(plain(cell)) for cell in column) for column in zip(*rows, strict=True)]
        return sum(min(length, LONG_LABEL) for length in lengths) > ROOM

    @property
    def fits_a_phone(self) -> bool:
        """Say whether its columns fit side by side, with a line for each word or interval."""
        columns = zip(self.grid.headers, *self.grid.shown(), strict=True)
        widths = [max(map(_longest_piece, column)) + 1 for column in columns]
        return sum(widths) <= PHONE

    def shown(self) -> list[list[Span]]:
        """Return the cells as text, with the grouped ones blank where they repeat."""
        rows, k = self.grid.shown(), self.grouped
        return rows[:1] + [
            ["" for _ in range(k)] + row[k:] if row[:k] == above[:k] else row
            for above, row in pairwise(rows)
        ]


def _longest_piece(cell: Span) -> int:
    return max(map(len, re.findall(r"\([^()]*[\d%]\)|[^ \n]+", plain(cell))), default=0)


def is_subheading(row: list[Span]) -> bool:
    return isinstance(row[0], Strong) and not any(row[1:])


@dataclass(frozen=True)
class Attachment:
    """A table that is saved, and not shown."""

    grid: Grid
    name: str


@dataclass(frozen=True)
class Figure:
    name: str  # of its files
    draw: "Callable[[], Drawing]"
    description: str  # for a reader who cannot see it
    caption: Text
    draw_narrow: "Callable[[], Drawing] | None" = None  # for a phone; other figures shrink there


@dataclass(frozen=True)
class Folded:
    """What most readers skip."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Detail:
    """What a page shows in place, and a manuscript leaves to its supplement."""

    blocks: Sequence["Block"]
    in_brief: Sequence["Block"] = ()  # what the manuscript has in its place


@dataclass(frozen=True)
class Answer:
    question: str
    lead: str  # the short answer
    details: str = ""
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Answers:
    headline: str
    answers: Sequence[Answer]
    tone: Tone

    @property
    def n_words(self) -> int:
        texts = [self.headline]
        for answer in self.answers:
            texts += [answer.question, answer.lead, answer.details, *answer.points]
        return len(" ".join(texts).split())


@dataclass(frozen=True)
class Field:
    label: str
    hint: str
    choices: Sequence[str] = ()  # none for a number


@dataclass(frozen=True)
class Form:
    title: str | None
    fields: Sequence[Field]
    arms: Sequence[str]
    data: Record  # for calculator.js


@dataclass(frozen=True)
class Calculator:
    """Only a writer whose format can compute shows this."""

    title: str
    forms: Sequence[Form]
    finding: Text  # beside every answer
    tone: Tone
    footnote: str


Block = (
    Title
    | Heading
    | Contents
    | Paragraph
    | Bullets
    | Preformatted
    | Formula
    | Table
    | Attachment
    | Figure
    | Folded
    | Detail
    | Answers
    | Calculator
)


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    mark: str | None = None  # such as "synthetic"; every figure, table and printed page has it
    has_wide_tables: bool = False
    digits: int | None = None  # significant ones, if saved tables may not have them all

    def walk(self) -> Iterator[Block]:
        """Yield every block, folded or not."""
        return _walk(self.blocks)

    @property
    def contents(self) -> dict[str, str]:
        """Return the name of each part that is listed, by its anchor."""
        listed = {}
        for block in self.blocks:
            if isinstance(block, Heading) and block.anchor and block.in_contents:
                listed[block.anchor] = block.in_contents
            elif isinstance(block, Calculator):
                listed["calculator"] = "Calculator"
        return listed

    @property
    def tables(self) -> dict[str, Grid]:
        """Return those that are saved, by name. One without rows is not."""
        tables = (block for block in self.walk() if isinstance(block, Table | Attachment))
        return {table.name: table.grid for table in tables if table.name and table.grid.rows}


def in_full(blocks: Sequence[Block]) -> list[Block]:
    """Return the blocks as a page has them, with each detail in its place."""
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Folded):
            found.append(Folded(block.summary, in_full(block.blocks)))
        else:
            found += in_full(block.blocks) if isinstance(block, Detail) else [block]
    return found


def _walk(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Folded):
            yield from _walk(block.blocks)
