"""Names that are nearly each other."""

import re
from collections.abc import Collection, Iterator

from changeover.formats.sheets.cells.values import skeleton
from changeover.formats.sheets.vocabulary import split

_SHORTEST_WORD = 4
"""Shorter words differ by one letter on purpose: Type A and Type B, Saw and Sew."""
_MOST_NAMES, _LONGEST_WORD = 10_000, 40


def twins(names: Collection[str]) -> list[tuple[str, str]]:
    """The pairs that differ only by case, accents, spacing, or zeros in front of a number."""
    first: dict[str, str] = {}
    return [(other, name) for name in names if (other := first.setdefault(skeleton(name), name)) != name]


def slips(names: Collection[str], others: Collection[str]) -> list[tuple[str, str]]:
    """The pairs of a name and one of the others that a slip of the finger in a word turns into each other."""
    if len(names) + len(others) > _MOST_NAMES:
        return []
    near: dict[tuple[str, str, str], set[str]] = {}
    for other in others:
        for form in _forms(other):
            near.setdefault(form, set()).add(other)
    found = ((name, other) for name in names for form in _forms(name) for other in sorted(near.get(form, ())))
    return list({frozenset(pair): pair for pair in found if skeleton(pair[0]) != skeleton(pair[1])}.values())


def _forms(name: str) -> Iterator[tuple[str, str, str]]:
    """A name with one of its words as it is, and with each letter of that left out. Slips have a form in common."""
    parts = [part for word in split(name) for part in re.findall(r"\d+|\D+", word)]
    for k, word in enumerate(parts[:_LONGEST_WORD]):
        if word.isalpha() and _SHORTEST_WORD <= len(word) <= _LONGEST_WORD:
            before, after = " ".join(parts[:k]), " ".join(parts[k + 1 :])
            for short in (word, *(word[:at] + word[at + 1 :] for at in range(1, len(word)))):
                if len(short) >= _SHORTEST_WORD:
                    yield before, short, after
            yield before, word[0] + "".join(sorted(word[1:])), after
