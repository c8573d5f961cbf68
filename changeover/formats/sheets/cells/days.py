"""Days of the week, in lists and ranges, in any language of the vocabulary."""

import re
from collections.abc import Collection, Iterable

from changeover.core.errors import InputError, shown, unknown
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.vocabulary import folded, key, meanings, position, series, words

NAMES = tuple(name.removesuffix("s") for name in series("days")["en"])
_WEEKS = {"workdays": range(5), "weekend": range(5, 7), "daily": range(7)}
_THROUGH = {"-", "\u2013", "\u2014", "..", *words("cells", "through")}
_SILENT = {*words("cells", "filler"), *words("cells", "and")}


def _tokens(text: str) -> list[str]:
    text = re.sub(r"-(?=feira)|(?<=\bt)/(?=m\b)", lambda mark: " " * (mark[0] == "-"), folded(text))
    return [token for token in re.findall(r"[^\W_]+|[-\u2013\u2014]|\.\.", text) if token not in _SILENT]


class Days:
    """Short forms differ by language: Di is Tuesday in German, and Sunday in French. All of a table's words decide."""

    def __init__(self, cells: Iterable[object], languages: Collection[str]) -> None:
        """Prepare to read these cells as days. `languages` are those of the headers."""
        texts = [text for text in map(values.name_or_none, cells) if text and key(text) not in meanings("weeks")]
        used = {token for text in texts for token in _tokens(text) if token.isalpha() and token not in _THROUGH}
        known = series("days")
        fitting = [language for language in known if all(position(word, known[language]) is not None for word in used)]
        preferred = ["en"] if "en" in fitting else [language for language in fitting if language in languages]
        self._languages = [known[language] for language in preferred or fitting or known]

    def read(self, cell: object) -> list[int]:
        """Days from 0 for Monday, out of names or the numbers 1 to 7."""
        text = values.name(cell)
        if week := meanings("weeks").get(key(text)):
            return list(_WEEKS[week])
        days: list[int] = []
        in_range = False
        for token in _tokens(text):
            if token in _THROUGH and days and not in_range:
                in_range = True
            elif in_range:
                days += [(days[-1] + k) % 7 for k in range(1, (self._day(token) - days[-1]) % 7 + 1)]
                in_range = False
            else:
                days.append(self._day(token))
        if in_range or not days:
            raise unknown("day", text, NAMES)
        return days

    def _day(self, word: str) -> int:
        if word in ("1", "2", "3", "4", "5", "6", "7"):
            return int(word) - 1
        found = {day for names in self._languages if (day := position(word, names)) is not None}
        if len(found) > 1:
            either = " or ".join(NAMES[day] for day in sorted(found))
            raise InputError(f"{shown(word)} could be {either}, by the language; write the day out")
        if not found:
            raise unknown("day", word, NAMES)
        return found.pop()
