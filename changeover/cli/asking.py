"""Asking a file's questions in turn at a terminal."""

import sys
from collections.abc import Iterator, Sequence

from changeover.formats.questions import Answer, Question

_IGNORE_ALL, _QUIT = "a", "q"


def is_terminal() -> bool:
    """Whether someone can see a question and type its answer."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(questions: Sequence[Question]) -> list[Answer] | None:
    """The answers up to the first that may change the other questions; None if the user gives up."""
    answers: list[Answer] = []
    try:
        for k, question in enumerate(questions):
            unread = [own.ignoring for own in questions[k:] if own.ignoring] if question.ignoring else []
            _say("\n".join(_lines(question, len(questions) - k, len(unread))))
            answers += chosen if (chosen := _choose(question, unread)) else []
            if chosen != [question.ignoring]:
                return answers if chosen else None
    except EOFError:
        return None
    return answers


def agrees(question: str) -> bool:
    """Ask for a yes or a no. Enter is yes."""
    try:
        return _typed(f"{question} [Y/n] ").lower() in ("", "y", "yes")
    except EOFError:
        return False


def _lines(question: Question, left: int, unread: int) -> Iterator[str]:
    yield f"\n({left} left) {question}"
    for number, answer in enumerate(question.answers, 1):
        yield f"  {number}  {answer.meaning}" + f": {answer}" * (not answer.is_example)
    if unread > 1:
        yield f"  {_IGNORE_ALL}  ignore this, and the other {unread - 1} that are not read"
    yield f"  {_QUIT}  stop, and mend the file"


def _choose(question: Question, unread: list[Answer]) -> list[Answer]:
    numbered = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    while (reply := _typed("Answer [1]: ").lower() or "1") != _QUIT:
        if reply == _IGNORE_ALL and unread:
            return unread
        if answer := numbered.get(reply):
            if answer.is_example:
                answer = answer.typed(_typed(f"{answer.name} [{answer.value}]: ") or answer.value)
            return [answer]
    return []


def _say(text: str) -> None:
    """Cells are the user's text, and must not steer the terminal."""
    print("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text), file=sys.stderr)


def _typed(prompt: str) -> str:
    """The prompt goes to standard error, since standard output may be a pipe that takes the plan."""
    print(prompt, end="", file=sys.stderr, flush=True)
    return input().strip()
