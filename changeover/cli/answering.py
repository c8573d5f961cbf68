"""What `promise`, `bottlenecks` and `risk` share: their flags, and saving and showing the answer."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from changeover.cli import options, outputs, reading
from changeover.cli.rescue import write_or_rescue
from changeover.core.errors import at
from changeover.core.schedules.drafts import with_time
from changeover.formats.plans import load_plan, read_time
from changeover.report import write
from changeover.report.sections import answers, text


def add_arguments(parser: ArgumentParser, suffixes: tuple[str, ...], is_random: bool) -> None:
    """Declare the arguments."""
    parser.add_argument("problem", type=Path, metavar="PROBLEM")
    parser.add_argument("plan", type=Path, metavar="PLAN", help=options.PLAN)
    about = "the present, before which the plan is fact (default: the one at which the plan was made)"
    parser.add_argument("--now", metavar="T", help=about)
    if is_random:
        parser.add_argument("--seed", type=int, default=0, help="of the random numbers (default: 0)")
        parser.add_argument("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    about = f"save the answer, by the extension: {', '.join(suffixes)}; may be given several times"
    parser.add_argument("--output", type=Path, action="append", default=[], metavar="FILE", help=about)
    outputs.add_force(parser)
    parser.add_argument("--quiet", action="store_true", help="show nothing")
    reading.add_reading(parser)


def carry_out(arguments: Namespace, suffixes: tuple[str, ...], ask: Callable[..., answers.Answer]) -> answers.Answer:
    """Call `ask` with the problem, the plan and `now`; then save and show its answer."""
    targets = [outputs.check_destination(path, arguments, suffixes) for path in arguments.output]
    from changeover.formats.sheets.plans.telling import present_of

    settings = reading.plan_settings(arguments)
    problem, plan = load_plan(arguments.plan, reading.read_problem(arguments), settings)
    now = present_of(arguments.plan, problem, plan)
    if arguments.now is not None:
        with at("--now"):
            problem, plan, now = with_time(problem, plan, read_time(arguments.now, problem, settings))
    if not arguments.quiet:
        print(text.opening(problem), end="\n\n", flush=True)
    answer = ask(problem, plan, now=now)
    for target in targets:
        write_or_rescue(target, partial(write, answer), ".json")
    if not arguments.quiet:
        print(
            answers.summary(answer), *[f"Written: {', '.join(map(str, arguments.output))}"] * bool(targets), sep="\n\n"
        )
    return answer
