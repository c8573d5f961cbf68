"""The words of `words.toml`, as keys that ignore case, accents, spaces and punctuation."""

import re
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from unicodedata import combining, normalize

_WORDS: dict[str, dict[str, dict[str, str]]] = tomllib.loads(
    resources.files(__name__).joinpath("words.toml").read_text("utf-8")
)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_NO_LETTER = re.compile(r"[\W_]+")
STEM = "#"
"""Ends a word that may carry an identifier."""


def folded(text: str) -> str:
    """Text without its case and accents."""
    if text.isascii():
        return text.lower()
    return "".join(letter for letter in normalize("NFKD", text) if not combining(letter)).casefold()


def key(text: object) -> str:
    """A header or keyword without its case, accents, spacing and punctuation."""
    return _NO_LETTER.sub("", folded(str(text)))


def split(text: str) -> list[str]:
    """The words of a text, folded."""
    return _NO_LETTER.sub(" ", folded(text)).split()


def phrases(section: str, meaning: str) -> Iterator[tuple[str, str]]:
    """Each word as it is written, with its language. The likeliest comes first."""
    for language, listed in _WORDS[section].get(meaning, {}).items():
        yield from ((word.strip(), language) for word in listed.split(","))


def entries(section: str, meaning: str) -> Iterator[tuple[str, str, bool]]:
    """Each word's key, its language, and whether it may carry an identifier."""
    for word, language in phrases(section, meaning):
        for spelling in dict.fromkeys((key(word), key(word.lower().translate(_UMLAUTS)))):
            yield spelling, language, word.endswith(STEM)


@cache
def words(section: str, meaning: str) -> dict[str, str]:
    """The keys of the words for a meaning, the likeliest first, each with the first language that has it."""
    found: dict[str, str] = {}
    for word, language, _ in entries(section, meaning):
        found.setdefault(word, language)
    return found


@cache
def meanings(section: str) -> dict[str, str]:
    """What each word of a section means."""
    return {word: meaning for meaning in reversed(_WORDS[section]) for word in words(section, meaning)}


@cache
def series(meaning: str) -> dict[str, list[str]]:
    """By language, the days or the months in their order."""
    return {
        language: [key(word) for word in listed.split(",")] for language, listed in _WORDS["calendar"][meaning].items()
    }


def position(word: str, names: list[str]) -> int | None:
    """Which of a series a word is, or is the beginning of. None if it is none, or several."""
    found = [k for k, name in enumerate(names) if name.startswith(word)]
    return found[0] if len(found) == 1 and len(word) > 1 else None


UNITS = meanings("units")
"""The words for units of time."""
AMOUNTS = meanings("amounts")
"""The units of quantities."""
SCALES = {
    "mass": {"g": 1, "kg": 10**3, "t": 10**6},
    "imperial mass": {"oz": 1, "lb": 16},
    "volume": {"ml": 1, "l": 10**3, "hl": 10**5},
    "length": {"mm": 1, "cm": 10, "m": 10**3, "km": 10**6},
}
"""Amounts that can be turned into each other."""
MASSES = (*SCALES["mass"], *SCALES["imperial mass"])
