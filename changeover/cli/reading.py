"""Reading a command's problem as its flags say, with the questions that this raises."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from changeover.cli import asking
from changeover.core.errors import InputError, at
from changeover.core.problems.parts import objective
from changeover.core.problems.problem import Problem
from changeover.formats import FORMATS, PLAN_SETTINGS, TABLE_FORMATS, InapplicableError, examine, with_columns
from changeover.formats import layout as layouts
from changeover.formats.findings import Findings, tell
from changeover.formats.layout import Layout, settings_from
from changeover.formats.questions import LAYOUT_NAME, Answer, QuestionError
from changeover.formats.sheets.tables import named_columns


def add_reading(parser: ArgumentParser, instance: str = "which one to take from a collection") -> None:
    """The flags that say how to read a problem."""
    group = parser.add_argument_group("reading the problem")
    group.add_argument(
        "--format", choices=(*FORMATS, *TABLE_FORMATS), help="the file's format (default: told from its content)"
    )
    group.add_argument("--instance", help=instance)
    group.add_argument("--machines", type=int, metavar="N", help="the number of machines, where the file has none")
    group.add_argument("--operators", type=int, metavar="N", help="for a job shop: each operation needs one of N")
    group.add_argument(
        "--setting",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for spreadsheets, a row of the settings table, such as start=2027-03-01 or unit=hours",
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="for spreadsheets, take a header for one of our columns; ignore=HEADER or NAME= takes it for nothing",
    )
    group.add_argument(
        "--layout",
        type=Path,
        metavar="FILE",
        help=f"for spreadsheets, a file of answers and settings (default: {LAYOUT_NAME} beside the input)",
    )
    group.add_argument(
        "--ignore-unread", action="store_true", help="ignore every column and table that is not read, without asking"
    )
    group.add_argument(
        "--objective",
        metavar="A,B",
        help="levels in order of priority, instead of the file's; a level may be a sum: makespan+3*total_tardiness",
    )


def pairs(flag: str, listed: list[str]) -> list[list[str]]:
    """The names and values that a repeated flag gave. One --column may give several."""
    if flag == "--column":
        listed = [pair for text in listed for pair in named_columns.apart(text)]
    for setting in (setting for setting in listed if "=" not in setting):
        raise InputError(f"{flag} {setting} has no value; write {flag} NAME=VALUE")
    return [[part.strip() for part in setting.split("=", 1)] for setting in listed]


def settings(arguments: Namespace) -> dict[str, Any]:
    """What `--setting` and `--column` gave."""
    return with_columns(settings_from(pairs("--setting", arguments.setting)), arguments.column)


def plan_settings(arguments: Namespace) -> dict[str, Any]:
    """The settings for reading a plan, with what the problem's layout says of the notation and of a plan's columns."""
    layout = layouts.chosen(arguments.layout, arguments.problem)
    saved = {name: value for name, value in layout.settings if name in PLAN_SETTINGS}
    return with_columns(saved | settings(arguments), [{n: h} for n, h in layout.columns if n.startswith("plan.")])


def with_flags(layout: Layout, arguments: Namespace) -> Layout:
    """A layout that also holds what the flags say."""
    flags = [(flag, pair) for flag in ("setting", "column") for pair in pairs(f"--{flag}", vars(arguments)[flag])]
    layout = layout.answered(Answer("", flag, name, value) for flag, (name, value) in flags)
    return replace(layout, machines=arguments.machines or layout.machines)


def for_board(arguments: Namespace) -> dict[str, Any]:
    """What the flags of `add_reading` gave, as the board keeps it."""
    flags = {name: getattr(arguments, name) for name in ("format", "instance", "machines", "operators", "objective")}
    flags["ignore_unread"] = arguments.ignore_unread or None
    return {
        "layout": arguments.layout,
        "options": {name: value for name, value in flags.items() if value is not None},
        "settings": pairs("--setting", arguments.setting),
        "columns": pairs("--column", arguments.column),
    }


def read_problem(arguments: Namespace) -> Problem:
    """The command's problem. At a terminal its questions are asked, and elsewhere they are an error."""
    reader = Reader(arguments)
    try:
        problem = reader.asking() if asking.is_terminal() else reader.read()
    finally:
        reader.offer_to_save()
    tell(problem.assumptions)
    return problem


class Reader:
    """Reads one input, again and again as its `answers` grow. `findings` are those of the last time."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self.answers: list[Answer] = []
        self.findings = Findings()

    def layout(self) -> Layout:
        """The input's layout with the flags and the answers."""
        arguments = self._arguments
        return self._answered(with_flags(layouts.chosen(arguments.layout, arguments.problem), arguments))

    def _answered(self, layout: Layout) -> Layout:
        for answer in self.answers:
            layout = layout.answered([answer])
        return layout

    def read(self, ignore_unread: bool | None = None) -> Problem:
        """Read once. Unread columns are ignored as the flag says, unless the caller decides."""
        arguments, self.findings = self._arguments, Findings()
        with at("--objective"):
            levels = None if arguments.objective is None else objective.parse(arguments.objective)
        format = next((answer.value for answer in self.answers if answer.flag == "format"), arguments.format)
        options = {name: getattr(arguments, name) for name in ("instance", "machines", "operators")}
        own = {
            "column": arguments.column or None,
            "setting": settings_from(pairs("--setting", arguments.setting)) or None,
            "layout": arguments.layout,
            "ignore_unread": arguments.ignore_unread if ignore_unread is None else ignore_unread,
        }
        if self.answers:  # An answer takes the place of a flag about the same header.
            own |= {"column": None, "setting": self._answered(with_flags(Layout(), arguments)).as_settings() or None}
        try:
            problem = examine(arguments.problem, format, options | own, self.findings)
        except InapplicableError:
            has_plan = vars(arguments).get("plan") or vars(arguments).get("start_from")
            if not has_plan or not settings(arguments).keys() <= PLAN_SETTINGS:
                raise
            problem = examine(arguments.problem, format, options, self.findings)
        with at(arguments.problem):
            return problem if levels is None else problem.with_objective(levels)

    def asking(self) -> Problem:
        """Read until no question is open. A value that is mistyped is taken back, and asked again."""
        while True:
            try:
                return self.read()
            except InputError as error:
                if self.answers and (fault := self.answers[-1].fault_among(self.findings.errors)):
                    print(f"the setting {self.answers[-1].name}: {fault}", file=sys.stderr)
                    self.answers.pop()
                elif isinstance(error, QuestionError) and (answers := asking.ask(error.questions)):
                    self.answers += answers
                else:
                    raise

    def offer_to_save(self) -> None:
        """Answers that were typed can go into the layout, so that they are never asked for again."""
        if not any(answer.flag != "format" for answer in self.answers):
            return
        layout, source = self.layout(), self._arguments.problem
        path = layout.path or (source if source.is_dir() else source.parent) / LAYOUT_NAME
        if asking.agrees(f"\nKeep these answers in {path}, for the next file like this one?"):
            try:
                layouts.save(layout, path)
            except InputError as error:
                print(f"The answers were not kept. {error}", file=sys.stderr)
