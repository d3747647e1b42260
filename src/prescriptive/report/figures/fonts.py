"""Fonts for labels in scripts that matplotlib's own font lacks, such as Chinese or Devanagari."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from matplotlib import font_manager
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
        with suppress(
            OSError, RuntimeError, NotImplementedError
        ):  # a bitmap font, or a damaged one
            font = FT2Font(path)
            if held := _held_by(font, missing):
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= held
        if not missing:
            break
    return Fonts(families, "".join(sorted(missing)))


def _held_by(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if font.get_char_index(ord(character))}


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    return "Sans" not in path, "Regular" not in path, path
