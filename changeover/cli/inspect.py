"""Show how a problem's file was understood, without solving it."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from changeover.cli import asking, reading
from changeover.core.errors import InputError
from changeover.formats import layout as layouts
from changeover.report import inspection
from changeover.report.columns import count


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument(
        "--save-layout", type=Path, metavar="FILE", help="write the answers so far, and every open question, as .toml"
    )
    reading.add_reading(parser)


def run(arguments: Namespace) -> int:
    """A file that is refused still shows its columns, which is what mending it takes."""
    reader = reading.Reader(arguments)
    if arguments.save_layout:
        _save_layout(reader, arguments)
    try:
        problem = reader.asking() if asking.is_terminal() and not arguments.save_layout else reader.read()
        print(inspection.understood(problem, reader.findings))
    except InputError:
        if reader.findings.tables:
            print(inspection.refused(reader.findings), end="\n\n", flush=True)
        raise
    finally:
        if not arguments.save_layout:
            reader.offer_to_save()
    return 0


def _save_layout(reader: reading.Reader, arguments: Namespace) -> None:
    """What --ignore-unread ignores is written by name, so that a column which is new tomorrow is still asked about."""
    with suppress(InputError):
        reader.read(ignore_unread=False)
    if not reader.findings.tables and not reader.findings.questions:
        reader.read()
        raise InputError(f"{arguments.problem}: it has no tables, so it needs no layout; leave out --save-layout")
    questions = list(reader.findings.questions.values())
    if arguments.ignore_unread:
        reader.answers += [question.ignoring for question in questions if question.ignoring]
        questions = [question for question in questions if not question.ignoring]
    layouts.save(reader.layout(), arguments.save_layout, questions)
    print(f"Wrote {arguments.save_layout}, with {count(len(questions), 'open question')}\n")
