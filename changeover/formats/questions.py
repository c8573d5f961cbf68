"""What a file leaves open that could change the plan, and the flags that settle it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from changeover.core.errors import InputError

LAYOUT_NAME = "changeover-layout.toml"
"""A layout of this name beside the input is used without being asked for."""
_MOST_LISTED, _MOST_IN_SHORT = 60, 5
_SAFE_IN_QUOTES = frozenset(" ()[]{}<>/|&;:,.+-*=#%?'~@^_")
"""What no shell interprets between double quotes."""


@dataclass(frozen=True)
class Answer:
    """One flag, `--FLAG NAME=VALUE`, and what giving it means. If `is_example`, the user has to supply the value."""

    meaning: str
    flag: str
    name: str
    value: str
    is_example: bool = False

    def __str__(self) -> str:
        """The flag as it is typed in a shell."""
        return f"--{self.flag} {_shell_word(f'{self.name}={self.value}' if self.name else self.value)}"

    def typed(self, value: str) -> "Answer":
        """The same answer with the user's own value."""
        return replace(self, value=value, is_example=False)

    def fault_among(self, errors: Iterable[str]) -> str | None:
        """What a file's errors say of this answer's value, if it is a setting that was mistyped."""
        place = f"the setting {self.name}: "
        faults = (error.removeprefix(place) for error in errors if error.startswith(place))
        return next(faults, None) if self.flag == "setting" else None


def setting(name: str, value: object, meaning: str, is_example: bool = False) -> Answer:
    """The answer that gives a setting."""
    return Answer(meaning, "setting", name, str(value), is_example)


def _shell_word(text: str) -> str:
    """Headers are the user's text, so none may run as a command when the flag is pasted."""
    text = " ".join(text.split())
    if all(letter.isalnum() or letter in "=_.-" for letter in text):
        return text
    if all(letter.isalnum() or letter in _SAFE_IN_QUOTES or not letter.isascii() for letter in text):
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"


@dataclass(frozen=True)
class Question:
    """An open point at a `place` of a file, with some of its cells, and its `answers`, the likeliest first.

    For a column or a table that is not read at all, `ignoring` is the answer that `--ignore-unread` gives.
    """

    place: str
    text: str
    answers: tuple[Answer, ...]
    samples: tuple[str, ...] = ()
    ignoring: Answer | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.with_samples()}" if self.place else self.with_samples()

    def with_samples(self) -> str:
        """The question's text, followed by its sample cells."""
        return self.text + f" ({', '.join(self.samples)})" * bool(self.samples)


class QuestionError(InputError):
    """A file leaves something open that could change the plan.

    Args:
        message: All that is open, in words.
        questions: Each open point with its possible answers. The error keeps them under this name.
    """

    def __init__(self, message: str, questions: Iterable[Question] = ()) -> None:
        super().__init__(message)
        self.questions = tuple(questions)


class AmbiguousError(InputError):
    """A cell could mean several things. Whoever collects a file's errors makes a question of it."""

    def __init__(self, text: str, *answers: Answer) -> None:
        super().__init__(f"{text}; give {' or '.join(map(str, answers))}" if answers else text)
        self.text, self.answers = text, answers


def listing(questions: Sequence[Question], errors: Sequence[str] = ()) -> str:
    """One message with all that is open. An unread column takes one line, so that a wide export fits on a screen."""
    count = f"{len(questions):,} question{'s' * (len(questions) > 1)}"
    lines = [f"{count} to answer{f' and {len(errors):,} to mend' * bool(errors)}, before there can be a plan", *errors]
    for question in [question for question in questions if not question.ignoring][:_MOST_LISTED]:
        width = max(len(str(answer)) for answer in question.answers)
        lines += [str(question), *(f"    {answer!s:{width}}  {answer.meaning}" for answer in question.answers)]
    unread = [question for question in questions if question.ignoring]
    if unread:
        lines.append("These are not read, and could change the plan. --ignore-unread ignores them all.")
    for place, own in groupby(unread[:_MOST_LISTED], lambda question: question.place):
        indent = "    " if place else "  "
        lines += [f"  {place}"] * bool(place) + [
            f"{indent}{one.with_samples()}: {_in_short(one.answers)}" for one in own
        ]
    if max(len(unread), len(questions) - len(unread)) > _MOST_LISTED:
        lines.append("... and more, which come once these are answered")
    lines.append(f"Give these flags, or keep the answers in a file: inspect --save-layout {LAYOUT_NAME} begins one.")
    return "\n  ".join(lines)


def _in_short(answers: Sequence[Answer]) -> str:
    """The first flag, and of those for the same header only our name for the column."""
    first, *others = answers[:_MOST_IN_SHORT]
    names = [other.name if (other.flag, other.value) == (first.flag, first.value) else str(other) for other in others]
    return f"{first}, or {', '.join(names)}{', ...' * (len(answers) > _MOST_IN_SHORT)}" if names else str(first)
