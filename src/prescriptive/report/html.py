"""Fill a template. Everything is escaped, so users' text stays text."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from prescriptive.files import write_text


def write_page(path: Path, template: str, **context: object) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,  # without trim_blocks, which would run sentences together
    )
    text = environment.get_template(template).render(**context)
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
