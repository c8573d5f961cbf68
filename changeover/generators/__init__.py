"""Seeded problem generators. A generator is one module and one line in `GENERATORS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack

from changeover.core import values
from changeover.core.errors import unknown
from changeover.core.limits import MAX_SEED
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, settle
from changeover.generators import ciavotta, della_croce, line, mecler, moser, taillard


@dataclass(frozen=True)
class Generator:
    """A generator's options, whose docstring describes it, and its function of options and seed."""

    options: type[Parameters]
    generate: Callable[[Any, int], Problem]


GENERATORS = {
    "moser": Generator(moser.Options, moser.generate),
    "della-croce": Generator(della_croce.Options, della_croce.generate),
    "mecler-large": Generator(mecler.Large, mecler.large),
    "mecler-small": Generator(mecler.Small, mecler.small),
    "ciavotta": Generator(ciavotta.Options, ciavotta.generate),
    "taillard": Generator(taillard.Options, taillard.generate),
    "geirsson": Generator(taillard.Thesis, taillard.thesis),
    "line": Generator(line.Options, line.generate),
}
Kind = Literal["moser", "della-croce", "mecler-large", "mecler-small", "ciavotta", "taillard", "geirsson", "line"]


class _AnyOptions(TypedDict, total=False):
    """The options of all generators, for type checkers."""

    jobs: int
    machines: int
    operations: int
    families: int
    stages: int
    operations_per_job: int
    fitters: int
    time_seed: int
    machine_seed: int
    tightness: float
    spread: float
    eligibility: float
    release_factor: float
    association: float
    deadlines: float
    style: Literal["S", "T", "P"]
    routes: Literal["flow", "random"]
    department: Literal["dispensing", "counting"]
    downtime: Literal["little", "much"]


def generate(kind: Kind, *, seed: int = 0, **options: Unpack[_AnyOptions]) -> Problem:
    """Generate a problem. The same kind, options and seed give the same problem.

    Args:
        kind: The generator. "moser" and "della-croce" make parallel machines, "mecler-large" and "mecler-small"
            batches, "ciavotta" a pharmaceutical plant, "taillard" and "geirsson" job shops, and "line" a plant with
            stages.
        seed: The seed of the random numbers.
        options: The generator's own, such as `jobs` and `machines`. `changeover generate KIND --help` explains them.
    """
    if kind not in GENERATORS:
        raise unknown("generator", kind, GENERATORS)
    generator = GENERATORS[kind]
    return generator.generate(settle(generator.options, options), values.whole(seed, "seed", high=MAX_SEED))
