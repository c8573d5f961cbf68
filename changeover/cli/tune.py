"""Tune a method's parameters on some instances, judge them on others, and write them for `solve` and `bench`."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from changeover.cli import options, outputs
from changeover.cli.rescue import write_or_rescue
from changeover.core import values
from changeover.formats.parameters import write_parameters


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="the problems to train on")
    about = "the problems to judge on (default: every third of the others, held back)"
    parser.add_argument("--validate", type=Path, nargs="+", metavar="FILE", help=about)
    parser.add_argument("--method", required=True, help="`changeover methods METHOD` shows the ranges")
    parser.add_argument(
        "--only", default="", metavar="A,B", help="the parameters to tune (default: all that --set leaves)"
    )
    parser.add_argument("--trials", type=int, default=50, metavar="N", help="(default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="of the sampler (default: 0)")
    options.add_budget(parser)
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="the .toml file to write")
    outputs.add_force(parser)
    options.add_running(parser)


def run(arguments: Namespace) -> int:
    """Tune, and say how the result did on the instances that it has not seen."""
    from changeover.bench import tuning
    from changeover.bench.running import open_pool
    from changeover.bench.study import Study

    method, held = arguments.method, options.parameters(arguments)
    trials = values.whole(arguments.trials, "--trials", low=1)
    spans = tuning.chosen_ranges(method, [name.strip() for name in arguments.only.split(",") if name.strip()], held)
    target = outputs.check_destination(arguments.output, arguments, (".toml",))

    def tell(number: int, score: float, best: float) -> None:
        print(
            f"[{number}/{trials}] {score:+.2f} % against the defaults; the best so far is {best:+.2f} %",
            file=sys.stderr,
        )

    with closing(open_pool(arguments.jobs, arguments.scheduler)) as pool:

        def study(paths: list[Path]) -> Study:
            table = options.study(arguments, paths) | {"methods": {"method": method, "parameters": held}}
            return Study(table, Path(), pool.cores, 1)

        training = study(arguments.files)
        sets = tuning.split(training, study(arguments.validate) if arguments.validate else None)
        tuned = tuning.Tuner(pool, training, method, held).tune(sets, spans, trials, arguments.seed, tell)
    record = {"trials": trials, **{key: value for key, value in vars(training.budgets[0]).items() if key != "seed"}}
    scores = []
    for name, instances, score in zip(
        ("training", "validation"), sets, (tuned.training, tuned.validation), strict=True
    ):
        record |= {name: [instance.name for instance in instances], f"{name}_percent": round(score, 4)}
        scores.append(f"{name.title()} on {len(instances)}: {score:+.2f} % against the defaults")
    write_or_rescue(target, lambda path: write_parameters(path, method, tuned.parameters, record))
    print(*scores, sep="\n")
    if tuned.validation >= 0:
        print("The defaults do as well on the instances for validation, so there is no reason to leave them.")
    print(f"Written: {arguments.output}, for `solve --parameters` and `bench --parameters`")
    return 0
