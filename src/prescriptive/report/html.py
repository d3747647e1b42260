"""Write a document as one HTML file that opens offline. Everything in it is escaped."""

import base64
from html import escape
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from prescriptive.files import write_text
from prescriptive.report.document import Document
from prescriptive.report.text import spans


def write_html(document: Document, path: Path) -> None:
    """The document's figures must already be saved beside ``path``."""

    def address_of(figure: str) -> str:
        svg = (path.parent / "figures" / f"{figure}.svg").read_bytes()
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
    )
    # Between tags a quotation mark means nothing, and the source reads better with it.
    environment.filters["words"] = lambda words: Markup(escape(words, quote=False))
    text = environment.get_template("page.html").render(
        document=document,
        address_of=address_of,
        spans=spans,
        kind=lambda part: type(part).__name__,
    )
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
