"""Seeded problem generators. A generator is one module and one line in `GENERATORS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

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


def generate(kind: str, *, seed: int = 0, **options: object) -> Problem:
    """Generate a problem. The same kind, options and seed give the same problem."""
    if kind not in GENERATORS:
        raise unknown("generator", kind, GENERATORS)
    generator = GENERATORS[kind]
    return generator.generate(settle(generator.options, options), values.whole(seed, "seed", high=MAX_SEED))
