"""Write a document as one HTML file that opens offline. Everything in it is escaped."""

import base64
from collections.abc import Callable
from functools import cache
from html import escape
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup

from prescriptive.files import write_text
from prescriptive.report.document import Document, is_subheading
from prescriptive.report.text import spans


def write_html(document: Document, path: Path) -> None:
    """The document's figures must already be saved beside ``path``."""

    def address_of(figure: str) -> str:
        svg = (path.parent / "figures" / f"{figure}.svg").read_bytes()
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"

    text = html_of(document, address_of)
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)


def html_of(document: Document, address_of: Callable[[str], str]) -> str:
    """``address_of`` gives the source of a figure's image, by the figure's name."""
    return _template().render(
        document=document,
        address_of=address_of,
        spans=spans,
        is_subheading=is_subheading,
        kind=lambda part: type(part).__name__,
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
    )
    # Between tags a quotation mark means nothing, and the source reads better with it.
    environment.filters["words"] = lambda words: Markup(escape(words, quote=False))
    return environment.get_template("page.html")
