"""Fonts for names in any script. matplotlib's own has no Chinese, Japanese, Korean, Thai or Indic letters."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_USUAL = "DejaVu Sans"
_REGULAR = 400


def families_for(names: Iterable[str]) -> list[str]:
    """The usual font, and installed ones that have the letters that it lacks."""
    letters = frozenset(letter for name in names if not name.isascii() for letter in name)
    return [_USUAL, *_fallbacks(letters), "sans-serif"] if letters else ["sans-serif"]


@cache
def _fallbacks(letters: frozenset[str]) -> list[str]:
    missing, families = _lacking(font_manager.findfont(_USUAL), set(letters)), []
    if missing:
        _add_new_fonts()
    # The Last Resort font has a box for every letter.
    fonts = [font for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort")]
    for font in sorted(fonts, key=_unusualness):
        if missing and font.name not in families and (left := _lacking(font.fname, missing)) != missing:
            families.append(font.name)
            missing = left
    return families


def _unusualness(font: font_manager.FontEntry) -> tuple[bool, bool, bool, bool, str]:
    return font.style != "normal", font.weight != _REGULAR, "Sans" not in font.name, "Mono" in font.name, font.name


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # It was removed since matplotlib listed it, or is damaged.
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once, and never sees those that are installed later."""
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - listed:
        with suppress(OSError, RuntimeError, ValueError):  # Such as fonts of coloured bitmaps.
            font_manager.fontManager.addfont(path)
