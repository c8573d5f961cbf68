"""A header taken apart, and looked up among the lists of words for columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from unicodedata import normalize

from rapidfuzz import process
from rapidfuzz.distance import OSA

from changeover.formats.sheets import vocabulary
from changeover.formats.sheets.vocabulary import AMOUNTS, UNITS, folded, key, split, words

LONE_UNIT = "lone_unit"
"""The meaning of a header such as `Hours`."""
MINUTES_AND_SECONDS = "mm:ss"
"""The unit of a column whose 12:30 is twelve and a half minutes."""
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_HOUR = re.compile(r"(u|p|b|kg|t|l|pcs)ph")
_LONGEST = 200
_FILLERS = words("parts", "fillers")
_ALSO_STANDARD = "std"
"""German hours at the end of a header, and "standard" at its beginning."""
LETTERS = ("s", "m")
"""Suffixes that need not be units of time: Machine(s), Size (m)."""
_WITH_IDENTIFIER, _WITH_QUALIFIER, _BY_WORDS, _NEARLY = 0.5, 10**6, 2 * 10**6, 3 * 10**6
"""How much less likely than the bare word these are: next to it, and then each behind all before."""
_SHORTEST_NEAR = 6
"""Shorter words that differ by one letter are other words: date and rate, week and weak."""
_ONLY_WHOLE = ("line", "id", "name", "time", "task", "size", "from", "to", "start", "end", "day", "date", "number")
"""The meanings of words so common that they say something else among others: Order line, Order date."""


@dataclass(frozen=True)
class Header:
    """`whole` is its key, and `stem` that without the `suffix`: what is in brackets, or a unit as the last word.

    `form` is the meaning that it has by its form alone. `min/pc` is a time_per_piece, for a number of `pieces` of the
    `amount`. `kg/h` is a rate. `words` are those of the stem. A header `is_child` if it says that it belongs
    to an order's operations, as in `Work Orders/Work Center` and `Time (Operations)`.
    """

    whole: str
    stem: str
    suffix: str | None = None
    unit: str | None = None
    amount: str | None = None
    form: str | None = None
    pieces: int = 1
    bracketed: bool = False
    words: tuple[str, ...] = ()
    is_child: bool = False


@lru_cache(maxsize=10_000)
def parse(text: str) -> Header:
    """Any text as a header."""
    text = normalize("NFKC", text[:_LONGEST])
    if (own := _without_parent(text)) != text:
        return replace(parse(own), is_child=True)
    outer = _words(_BRACKETS.sub(" ", text))
    inner = [word for group in _BRACKETS.findall(text) for word in _words(group)]
    header = Header(key(text), "".join(outer).replace("/", ""))
    if ratio := _ratio(header, outer, inner):
        is_minutes = "".join(inner) in words("parts", "minutes_and_seconds")
        return replace(ratio, unit=MINUTES_AND_SECONDS) if is_minutes else ratio
    outer = [word for word in outer if word != "/"]
    header = replace(header, words=tuple(outer))
    if inner:
        suffix = "".join(inner[len(inner) > 1 and inner[0] in words("parts", "in") :]).replace("/", "")
        unit = MINUTES_AND_SECONDS if suffix in words("parts", "minutes_and_seconds") else UNITS.get(suffix)
        header = replace(header, suffix=suffix, unit=unit, amount=AMOUNTS.get(suffix), bracketed=True)
    return header if header.unit else _with_unit_word(header, outer)


def _without_parent(text: str) -> str:
    """A header without the name of the list of operations that an ERP has put before or behind it."""
    parents = words("tables", "operations").keys() | words("parts", "children").keys()
    parent, _, own = text.partition("/")
    if key(own) and key(parent) in parents and not (key(own) in UNITS or key(own) in AMOUNTS):
        return own
    found = re.fullmatch(r"(.*\w.*)\(([^()]*)\)\s*", text)
    return found[1] if found and key(found[2]) in parents else text


def parse_ratio(text: str) -> Header:
    """The header of a column that is known to hold a rate or a time per piece, whatever it is called."""
    header = parse(text)
    inner = [word for group in _BRACKETS.findall(text) for word in _words(group)]
    every = _words(text)
    return header if header.form else _ratio(header, [], inner) or _ratio(header, [], every[-3:]) or header


def _words(text: str) -> list[str]:
    found = []
    for word in re.findall(r"[^\W_]+|/", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))):
        short = _PER_HOUR.fullmatch(word)
        found += [short[1] if short[1] in AMOUNTS else "pcs", "/", "h"] if short else [word]
    return found


def _with_unit_word(header: Header, outer: list[str]) -> Header:
    """`duration_min`, `Dauer in Stunden`, `Hours required`, `quantity_kg`."""
    lone = words("parts", "lengths")
    if outer and outer[0] in lone and all(word in words("parts", "qualifiers") for word in outer[1:]):
        return replace(header, unit=UNITS[outer[0]], form=LONE_UNIT)
    if len(outer) < 2 or (outer[-1] not in UNITS and outer[-1] not in AMOUNTS):
        return header
    own = tuple(outer[: -2 if outer[-2] in words("parts", "in") else -1])
    stem = "".join(own)
    form = LONE_UNIT if outer[-1] in lone and stem in words("parts", "qualifiers") else None
    return Header(header.whole, stem, outer[-1], UNITS.get(outer[-1]), AMOUNTS.get(outer[-1]), form, words=own)


def _ratio(header: Header, outer: list[str], inner: list[str]) -> Header | None:
    """A time for an amount, or an amount in a time."""
    every = [*outer, *inner]
    at = next((k for k, word in enumerate(every[:-1]) if word == "/" or word in words("parts", "per")), None)
    if at is None:
        return None
    head, tail = every[:at], [word for word in every[at + 1 :] if word not in words("parts", "in")] or [""]
    pieces = int(tail[0]) if tail[0].isdecimal() and 0 < len(tail[0].lstrip("0")) < 10 else 1
    per, *behind = (tail[1:] if tail[0].isdecimal() else tail) or ["piece"]
    if tail[0].isdecimal() and per in UNITS and per not in AMOUNTS:  # Time per 100 (min)
        per, behind = "piece", [per]
    if per in AMOUNTS and not (per in UNITS and head[-1:] and head[-1] in AMOUNTS):
        leading = [word for word in head[:1] if word != _ALSO_STANDARD]
        units = [word for word in (*leading, *head[-1:], *behind) if word in UNITS]
        rest = "".join(word for word in head if word not in units[-1:] and word not in words("parts", "in"))
        if (units and not rest) or _TIMES.find(rest) or _TIMES.find(f"{rest}time"):
            unit = UNITS[units[-1]] if units else None
            return replace(header, unit=unit, amount=AMOUNTS[per], form="time_per_piece", pieces=pieces)
    elif per in UNITS and pieces == 1:
        amounts = [AMOUNTS[word] for word in (*head[-1:], *behind) if word in AMOUNTS]
        rest_words = head[:-1] if head[-1:] and head[-1] in AMOUNTS else head
        if (amounts and not rest_words) or _RATES.find("".join(rest_words)) or _RATES.find("".join(rest_words[-1:])):
            return replace(header, unit=UNITS[per], amount=next(iter(amounts), None), form="rate")
    return None


@dataclass(frozen=True)
class Match:
    """The list of words that a header is in, and in which language. The lower the rank, the likelier it is meant."""

    meaning: str
    rank: float
    language: str = "en"

    @property
    def is_whole(self) -> bool:
        """Whether the header is one of the words as it stands, and does not only have the same parts."""
        return self.rank < _BY_WORDS

    @property
    def is_near(self) -> bool:
        """Whether the header is only spelt nearly like one of the words."""
        return self.rank >= _NEARLY


class Index:
    """The words of several lists, the likeliest list first."""

    def __init__(self, meanings: Sequence[str]) -> None:
        self._words: dict[str, Match] = {}
        self._stems: dict[str, Match] = {}
        self._forms: dict[str, Match] = {}
        self._bags: dict[frozenset[str], Match] = {}
        rank = 0
        for meaning in meanings:
            rank += 1
            self._forms[meaning] = Match(meaning, rank)
            for phrase, language in () if meaning in _ONLY_WHOLE else vocabulary.phrases("columns", meaning):
                parts = split(phrase)
                if len(bag := _bag(parts)) > 1 or len(parts) == 1:  # "Part of" says more than "part".
                    self._bags.setdefault(bag, Match(meaning, rank + _BY_WORDS, language))
            for word, language, is_stem in vocabulary.entries("columns", meaning):
                rank += 1
                self._words.setdefault(word, Match(meaning, rank, language))
                if is_stem:
                    self._stems.setdefault(word, Match(meaning, rank + _WITH_IDENTIFIER, language))

    def find(self, word: str) -> Match | None:
        """The match for a key, which may carry an identifier or a qualifier."""
        if found := self._plain(word):
            return found
        found = next(filter(None, map(self._plain, without(word, "qualifiers"))), None)
        return found and replace(found, rank=found.rank + _WITH_QUALIFIER)

    def _plain(self, word: str) -> Match | None:
        return self._words.get(word) or next(filter(None, map(self._stems.get, without(word, "identifiers"))), None)

    def match(self, header: Header) -> Match | None:
        """The match for a header: by its form, or as a whole, or else by its words in any order."""
        if header.form:
            return self._forms.get(header.form) or self._words.get(header.whole)
        keys = [header.stem, f"{header.stem}time"] if header.unit else [header.stem]  # Machine hours are its time.
        found = map(self.find, [header.whole, *keys[:: 1 if header.suffix in LETTERS else -1]])
        return next(filter(None, found), None) or self._by_words(header)

    def _by_words(self, header: Header) -> Match | None:
        """All of its words; then without those such as planned; then also without what it is of, as in Order due."""
        bag = _bag(header.words)
        plain = bag - _QUALIFIERS
        bare = plain - _OWNERS
        timed = [bare | {"time"}] if header.unit and header.suffix not in LETTERS else []
        for own in (own for own in (bag, plain, *timed, bare) if own):
            if found := self._bags.get(own):
                return found
            name = "".join(word for word in header.words if _bag([word]) & own)
            if (found := self._plain(name)) and found.meaning not in _ONLY_WHOLE:
                return replace(found, rank=found.rank + _BY_WORDS)
        return None

    def near(self, header: Header) -> Match | None:
        """The match for a header with one typing error, if the header is not itself a word of the vocabulary."""
        word = header.stem
        if len(word) < _SHORTEST_NEAR or not word.isalpha() or word in vocabulary.meanings("columns"):
            return None
        for known, *_ in process.extract(word, self._words.keys(), scorer=OSA.distance, score_cutoff=1):
            if known[0] == word[0] and len(known) >= _SHORTEST_NEAR:
                return replace(self._words[known], rank=self._words[known].rank + _NEARLY)
        return None


def _bag(listed: Iterable[str]) -> frozenset[str]:
    """Words without their order, their plural, and the likes of "of" and "the"."""
    return frozenset(word[:-1] if word[3:].endswith("s") else word for word in listed if word not in _FILLERS)


@cache
def _affixes(part: str) -> tuple[tuple[str, ...], list[int]]:
    known = tuple(words("parts", part))
    return known, sorted(set(map(len, known)))


def without(word: str, part: str) -> Iterator[str]:
    """A key without one of the identifiers or qualifiers at its beginning or its end, in each possible way."""
    known, lengths = _affixes(part)
    if word.endswith(known):
        yield from (word[:-length] for length in lengths if word[-length:] in known)
    if word.startswith(known):
        yield from (word[length:] for length in lengths if word[:length] in known)


@cache
def index(*meanings: str) -> Index:
    """The index of these lists."""
    return Index(meanings)


_QUALIFIERS, _OWNERS = (_bag(words("parts", part)) for part in ("qualifiers", "owners"))
_TIMES = index(
    "duration",
    "processing_time",
    "run_time",
    "production_time",
    "time",
    "step_time",
    "time_other",
    "time_per_piece",
    "cycle_time",
)
_RATES = index("rate", "quantity", "capacity")
