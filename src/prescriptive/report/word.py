"""Write a document as a Word file that can be edited: real styles, tables and numbered captions."""

import io
import re
import struct
import textwrap
import zipfile
from collections.abc import Sequence
from functools import singledispatchmethod
from pathlib import Path

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from prescriptive.files import atomically
from prescriptive.report.document import (
    Answers,
    Attachment,
    Block,
    Bullets,
    Calculator,
    Contents,
    Document,
    Figure,
    Formula,
    Heading,
    Paragraph,
    Table,
    Title,
    is_subheading,
)
from prescriptive.report.text import Code, Emphasis, Indented, Span, Strong, Text, plain, spans

LONGEST_PROPERTY = 255  # characters, in Word
TALLEST = Cm(22)
INK, GREY, ORANGE = RGBColor(0x1C, 0x27, 0x33), RGBColor(0x56, 0x61, 0x70), RGBColor(0xA8, 0x4A, 0)
STYLES = {
    "body": "Body Text",
    "beside": "Body Text",
    "aside": "Note",
    "warning": "Warning",
    "banner": "Warning",
}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
PAGE, MARGIN = (Cm(21), Cm(29.7)), Cm(2)  # A4
WIDTH, TURNED_WIDTH = PAGE[0] - 2 * MARGIN, PAGE[1] - 2 * MARGIN
USUAL, SMALL = 8, 7  # points, of a table's text
# A digit of the usual size is this wide in DejaVu Sans, which stands in where Arial is absent.
LETTER, PADDING, INDENT = Cm(0.182), Cm(0.42), Cm(0.25)
LONGEST_WORD, LEAST_LABEL, LONGEST_LABEL = 16, 18, 45  # in letters
NO_BREAK = "\u00a0"
WIDTHS = dict.fromkeys(" \u00a0.,:()[]/tfilj", 0.6) | dict.fromkeys("%mw\u2212<=", 1.4)  # in digits
BOLD = 1.12


def write_word(document: Document, path: Path) -> None:
    """The document's figures must already be saved beside ``path``."""
    writer = Writer(document, path.parent / "figures")
    for block, is_turned in zip(document.blocks, _in_landscape(document.blocks), strict=True):
        writer.turn_page(is_turned)
        writer.write(block)
    saved = io.BytesIO()
    writer.file.save(saved)
    # Packed again without the time of day, so that equal inputs give equal bytes.
    with (
        atomically(path) as partial,
        zipfile.ZipFile(saved) as old,
        zipfile.ZipFile(partial, "w") as new,
    ):
        for name in old.namelist():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            new.writestr(zipfile.ZipInfo(name), old.read(name), packing)


class Writer:
    def __init__(self, document: Document, figures: Path) -> None:
        self.file, self._figures = docx.Document(), figures
        self._numbers, self._is_turned = {"Table": 0, "Figure": 0}, False
        self._set_styles()
        self._style_ids = {style.name: style.style_id for style in self.file.styles}
        properties = self.file.core_properties
        properties.title = textwrap.shorten(_safe(document.title), LONGEST_PROPERTY)
        properties.author = properties.comments = ""
        self._leave_compatibility_mode()
        (section,) = self.file.sections
        section.page_width, section.page_height = PAGE
        section.left_margin = section.right_margin = MARGIN
        section.top_margin = section.bottom_margin = Cm(2.2)
        footer = section.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _add_field(footer, "PAGE", "1")
        if document.mark:
            mark = section.header.paragraphs[0].add_run(f"{document.mark} data".upper())
            mark.bold, mark.font.color.rgb = True, ORANGE

    def _leave_compatibility_mode(self) -> None:
        """The template of python-docx asks for Word 2010's layout."""
        for setting in self.file.settings.element.iter(qn("w:compatSetting")):
            if setting.get(qn("w:name")) == "compatibilityMode":
                setting.set(qn("w:val"), "15")

    def turn_page(self, is_turned: bool) -> None:
        """Start a section in landscape, or in portrait again, unless the page is so already."""
        if is_turned == self._is_turned:
            return
        section, self._is_turned = self.file.add_section(), is_turned
        section.orientation = WD_ORIENT.LANDSCAPE if is_turned else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = PAGE[::-1] if is_turned else PAGE

    def _set_styles(self) -> None:
        styles = self.file.styles
        styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(10.5)
        for name in ("Title", "Heading 1", "Heading 2", "Heading 3", "Caption"):
            styles[name].font.color.rgb = INK
            for fonts in list(styles[name].element.iter(qn("w:rFonts"))):  # the theme's
                fonts.getparent().remove(fonts)
        styles["Title"].font.size, styles["Caption"].font.bold = Pt(20), False
        styles["Caption"].paragraph_format.space_before = Pt(8)
        styles["Caption"].paragraph_format.space_after = Pt(6)
        for name, size, colour in (
            ("Note", 9, GREY),
            ("Warning", 10, ORANGE),
            ("Table Text", USUAL, INK),
        ):
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            style.base_style, style.font.size, style.font.color.rgb = (
                styles["Normal"],
                Pt(size),
                colour,
            )
            style.paragraph_format.space_before = Pt(1 if name == "Table Text" else 4)
            style.paragraph_format.space_after = Pt(1 if name == "Table Text" else 6)
            style.paragraph_format.line_spacing = 1
        number = styles.add_style("Table Number", WD_STYLE_TYPE.PARAGRAPH)
        number.base_style = styles["Table Text"]
        number.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        for name in ("Table Text", "Table Number"):
            small = styles.add_style(f"Small {name}", WD_STYLE_TYPE.PARAGRAPH)
            small.base_style, small.font.size = styles[name], Pt(SMALL)

    def _paragraph(self, text: Text, style: str) -> WordParagraph:
        return self._fill(self.file.add_paragraph(), text, style)

    def _fill(self, paragraph: WordParagraph, text: Text, style: str) -> WordParagraph:
        # Set by its id, since python-docx searches all the styles for each name that it is given.
        paragraph.paragraph_format.element.style = self._style_ids[style]
        _add_text(paragraph, text)
        return paragraph

    def _caption(self, kind: str, text: Text) -> WordParagraph:
        self._numbers[kind] += 1
        paragraph = self._paragraph(Strong(f"{kind} "), "Caption")
        _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._numbers[kind]), is_bold=True)
        _add_text(paragraph, [Strong(". "), *spans(text)])
        return paragraph

    @singledispatchmethod
    def write(self, block: object) -> None:
        raise TypeError(f"a Word file cannot hold a {type(block).__name__}")

    @write.register
    def _of_a_page_only(self, block: Attachment | Calculator | Contents) -> None:
        pass

    @write.register
    def _title(self, block: Title) -> None:
        self._paragraph(block.text, "Title")

    @write.register
    def _heading(self, block: Heading) -> None:
        self._paragraph(block.text, f"Heading {block.level}")

    @write.register
    def _text(self, block: Paragraph) -> None:
        self._paragraph(block.text, STYLES[block.role])

    @write.register
    def _bullets(self, block: Bullets) -> None:
        for item in block.items:
            self._paragraph(item, "Note" if block.role == "aside" else "List Bullet")

    @write.register
    def _formula(self, block: Formula) -> None:
        self._paragraph([Strong(block.name), " = ", " ".join(block.terms)], "Body Text")

    @write.register
    def _answers(self, block: Answers) -> None:
        self._paragraph(Strong(block.headline), "Body Text")
        for answer in block.answers:
            text: Text = [Emphasis(answer.question), " ", Strong(answer.lead), f" {answer.details}"]
            self._paragraph(text, "List Number")
            for point in answer.points:
                self._paragraph(point, "List Bullet 2")

    @write.register
    def _figure(self, block: Figure) -> None:
        png = (self._figures / f"{block.name}.png").read_bytes()
        across, down = struct.unpack(">II", png[16:24])
        paragraph = self._paragraph("", "Normal")
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_after = Pt(0)
        width = Emu(min(WIDTH, TALLEST * across // down))
        run = paragraph.add_run()
        run.add_picture(io.BytesIO(png), width=width)
        (inline,) = run.element.iter(qn("wp:inline"))
        for side in ("distT", "distB", "distL", "distR"):  # which some readers take to be 3 mm
            inline.set(side, "0")
        (properties,) = run.element.iter(qn("wp:docPr"))
        properties.set("descr", _safe(block.description))
        self._caption("Figure", block.caption)

    @write.register
    def _table(self, block: Table) -> None:
        grid, rows = block.grid, _unbroken(block)
        self._caption("Table", block.caption).paragraph_format.keep_with_next = True
        table = self.file.add_table(0, len(grid.headers), "Table Grid")
        table.autofit = False
        room = TURNED_WIDTH if self._is_turned else WIDTH
        widths, size = (
            _column_widths(block, room),
            "Small " if _text_size(block, room) == SMALL else "",
        )
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        headers: list[Span] = [Strong(header) for header in grid.headers]
        for number, cells in enumerate([headers, *rows]):
            row = table.add_row()
            if number and is_subheading(cells):
                merged = row.cells[0].merge(row.cells[-1]).paragraphs[0]
                self._fill(
                    merged, cells[0], f"{size}Table Text"
                ).paragraph_format.keep_with_next = True
                continue
            for cell, text, is_numeric in zip(row.cells, cells, grid.numeric, strict=True):
                style = "Table Number" if is_numeric else "Table Text"
                paragraph = self._fill(cell.paragraphs[0], text, size + style)
                if isinstance(text, Indented):
                    paragraph.paragraph_format.left_indent = INDENT
                if number < len(rows) <= 12:  # a short table stays on one page
                    paragraph.paragraph_format.keep_with_next = True
        for number, element in enumerate(self.file.element.body.tbl_lst[-1].tr_lst):
            element.get_or_add_trPr().append(_element("w:cantSplit"))
            if number == 0:  # repeated on each page
                element.trPr.append(_element("w:tblHeader"))
        self._paragraph("", "Table Text")


def _safe(text: str) -> str:
    return NOT_IN_XML.sub("\ufffd", text)


def _add_text(paragraph: WordParagraph, text: Text) -> None:
    for span in spans(text):
        if words := plain(span):
            run = paragraph.add_run(_safe(words))
            if isinstance(span, Strong):
                run.bold = True
            elif isinstance(span, Emphasis):
                run.italic = True
            elif isinstance(span, Code):
                run.font.name = "Consolas"


def _add_field(paragraph: WordParagraph, code: str, shown: str, is_bold: bool = False) -> None:
    """Add a number that Word keeps up to date."""
    run = paragraph.add_run(shown)
    run.bold = is_bold
    field = _element("w:fldSimple", run.element)
    field.set(qn("w:instr"), code)
    paragraph.paragraph_format.element.append(field)


def _element(tag: str, *children: BaseOxmlElement) -> BaseOxmlElement:
    element = OxmlElement(tag)
    element.extend(children)
    return element


def _in_landscape(blocks: Sequence[Block]) -> list[bool]:
    """Mark each table that is too wide for the page, with its heading and its notes."""
    turned = [isinstance(block, Table) and _width(block, SMALL) > WIDTH for block in blocks]
    for place in range(1, len(blocks)):
        if isinstance(blocks[place], Attachment | Bullets) and turned[place - 1]:
            turned[place] = True
    for place in reversed(range(len(blocks) - 1)):
        if isinstance(blocks[place], Heading) and turned[place + 1]:
            turned[place] = True
    return turned


def _text_size(table: Table, room: int) -> int:
    return USUAL if _width(table, USUAL) <= room else SMALL


def _width(table: Table, size: int) -> float:
    return sum(_least_widths(table, size))


def _unbroken(table: Table) -> list[list[Span]]:
    """Return the cells, with spaces in their figures at which no line breaks."""
    return [
        [
            plain(cell).replace(" ", NO_BREAK) if is_numeric else cell
            for cell, is_numeric in zip(row, table.grid.numeric, strict=True)
        ]
        for row in table.shown()
    ]


def _column_widths(table: Table, room: int) -> list[Emu]:
    """Share the spare room by how much of each column's text would otherwise wrap."""
    least = _least_widths(table, _text_size(table, room))
    wanted = [
        1 + max(0, min(_longest(cells), LONGEST_LABEL) - own / LETTER)
        for own, cells in zip(least, _columns(table), strict=True)
    ]
    spare = max(0, room - sum(least))
    widths = [own + spare * asks / sum(wanted) for own, asks in zip(least, wanted, strict=True)]
    return [Emu(int(room * width / sum(widths))) for width in widths]


def _columns(table: Table) -> list[list[Span]]:
    rows = [row for row in _unbroken(table) if not is_subheading(row)]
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
