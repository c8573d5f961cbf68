"""A reader for benchmark files: words and numbers separated by any white space."""

import re
from fractions import Fraction
from itertools import islice

import numpy as np

from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_TIME
from changeover.core.problems.indexed import Integers

_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[0-9]{1,9}(\.[0-9]{0,6})?|\.[0-9]{1,6}")


class Tokens:
    """Reads a text from left to right. Its errors name the line."""

    def __init__(self, text: str, offset: int = 0) -> None:
        self._text = text
        self._offset = self._block = offset

    def error(self, message: str, token: int = 0) -> InputError:
        """An error at the given token of those that were read last."""
        found = next(islice(_WORD.finditer(self._text, self._block), token, None), None)
        offset = found.start() if found else len(self._text.rstrip())
        line = self._text.count("\n", 0, offset) + 1
        return InputError(f"line {line}: {message}")

    def peek(self) -> str:
        """The next word, or "" at the end."""
        found = _WORD.search(self._text, self._offset)
        return found.group() if found else ""

    def _take(self, count: int, what: str) -> list[str]:
        self._block = self._offset
        reach = 16 * count + 64
        while True:
            window = self._text[self._block : self._block + reach]
            words = window.split(maxsplit=count)
            if len(words) > count or len(window) < reach:
                break
            reach *= 4
        if len(words) < count:
            raise self.error(f"the file ends early, in {what}; it is truncated, so get a complete copy", len(words))
        self._offset += len(window) - (len(words.pop()) if len(words) > count else 0)
        return words

    def expect(self, phrase: str) -> None:
        """Read these words, in any case."""
        wanted = phrase.lower().split()
        found = self._take(len(wanted), f"the heading {phrase!r}")
        if [word.lower() for word in found] != wanted:
            raise self.error(f"expected {phrase!r}, found {shown(' '.join(found))}; check the count of values above")

    def numbers(self, count: int, what: str, low: int = 0, high: int = MAX_TIME) -> Integers:
        """Read `count` whole numbers between `low` and `high`."""
        words = self._take(count, what)
        digits = "".join(words)
        if not (digits.isascii() and digits.isdigit() and max(map(len, words)) <= 18):
            for k, word in enumerate(words):
                if not _NUMBER.fullmatch(word):
                    raise self.error(f"{shown(word)} stands in {what}; give a whole number, or add what is missing", k)
        numbers = np.array(words, dtype=np.int64)
        for wrong in np.flatnonzero((numbers < low) | (numbers > high))[:1]:
            raise self.error(f"{numbers[wrong]} stands in {what}; give a number from {low:,} to {high:,}", int(wrong))
        return numbers

    def decimals(self, count: int, what: str) -> list[Fraction]:
        """Read `count` numbers that may have decimals."""
        words = self._take(count, what)
        for k, word in enumerate(words):
            if not _DECIMAL.fullmatch(word):
                raise self.error(f"{shown(word)} stands in {what}; give a number, with at most six decimals", k)
        return list(map(Fraction, words))

    def count_left(self) -> int:
        """How many words have not been read."""
        return sum(1 for _ in _WORD.finditer(self._text, self._offset))

    def finish(self) -> None:
        """Refuse anything that is left."""
        if word := self.peek():
            self._block = self._offset
            raise self.error(f"{shown(word)} stands after the end of the problem; remove it, or correct the sizes")


def picked(text: str, starts: list[int], name: str, instance: int | str | None) -> tuple[Tokens, str]:
    """The tokens and the name of one of the instances that begin at these offsets. They count from 1."""
    number = "1" if instance is None and len(starts) == 1 else str(instance)
    if number not in map(str, range(1, len(starts) + 1)):
        raise InputError(f"the file holds {len(starts)} instances; pick one with --instance 1 to {len(starts)}")
    return Tokens(text, starts[int(number) - 1]), name if len(starts) == 1 else f"{name}-{number}"


def lines_of(text: str) -> list[list[str]]:
    """The words of each line that has any."""
    return [words for line in text.splitlines() if (words := line.split())]
