"""Fonts for labels in scripts that matplotlib's own font lacks, such as Chinese or Devanagari."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from matplotlib import font_manager, rc_context
from matplotlib.ft2font import FT2Font


class Fonts(NamedTuple):
    families: list[str]  # to be tried in turn for each character
    missing: str  # the characters that none has


def fonts_for(texts: Iterable[str]) -> Fonts:
    """Find installed fonts for the characters of ``texts``, and make them known to matplotlib."""
    families = ["sans-serif"]
    missing = {c for text in texts if not text.isascii() for c in text if c.isprintable()}
    if missing:
        missing -= _held_by(FT2Font(font_manager.findfont("DejaVu Sans")), missing)
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first) if missing else []:
        # A bitmap font, or a damaged one, is passed over.
        with suppress(OSError, RuntimeError, NotImplementedError):
            font = FT2Font(path)
            if held := _held_by(font, missing):
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= held
        if not missing:
            break
    return Fonts(families, "".join(sorted(missing)))


@contextmanager
def drawing_with(fonts: Fonts) -> Iterator[None]:
    """Use those fonts, without matplotlib's remarks on each that has no bold face."""

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(matters)
    try:
        with rc_context({"font.family": fonts.families}):
            yield
    finally:
        log.removeFilter(matters)


def _held_by(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if font.get_char_index(ord(character))}


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    return "Sans" not in path, "Regular" not in path, path
