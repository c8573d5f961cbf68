"""The errors that a caller can mend, and help in wording them."""

import copy
import difflib
from collections.abc import Iterable
from unicodedata import normalize


class InputError(ValueError):
    """A problem, file or setting is wrong. The message says what, where, and what would mend it."""


class UnsupportedError(InputError):
    """The chosen method cannot take this problem. The message names methods that can."""


class at:
    """Put `place` in front of any input error raised inside. A class, since this is entered for every item."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            placed = copy.copy(error)
            placed.args = (f"{self._place}: {error}",)
            raise placed from None


def shown(value: object) -> str:
    """A value as a message quotes it: short, however long the value is."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "an enormous number"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(known)
    near = difflib.get_close_matches(str(name)[:200], names[:5000], n=1)
    if near and normalize("NFC", near[0]) == normalize("NFC", str(name)):
        cure = f"its accents are encoded otherwise than in {near[0]!r}, so copy that name here"
    elif near:
        cure = f"did you mean {near[0]!r}?"
    elif names:
        cure = "use one of " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    else:
        cure = "there are none, so remove it"
    return InputError(f"unknown {kind} {shown(name)}; {cure}")
