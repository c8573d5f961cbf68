"""The job shop generator of Taillard (1993), and the problems that Geirsson (2012) draws with it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from changeover.core.limits import check_size
from changeover.core.problems.building.shops import shop
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter

MODULUS = 2**31 - 1


@dataclass(frozen=True)
class Thesis(Parameters):
    """Job shops with times of 1 to 200 (Geirsson 2012)."""

    jobs: int = parameter(10, "number of jobs", low=1)
    machines: int = parameter(10, "number of machines", low=1)


@dataclass(frozen=True)
class Options(Parameters):
    """Job shops with times of 1 to 99 (Taillard 1993)."""

    jobs: int = parameter(15, "number of jobs", low=1)
    machines: int = parameter(15, "number of machines", low=1)
    time_seed: int = parameter(0, "a published seed for the times; 0 takes one from --seed", high=MODULUS - 1)
    machine_seed: int = parameter(0, "a published seed for the routes; 0 takes one from --seed", high=MODULUS - 1)


def generate(options: Options, seed: int) -> Problem:
    """A random job shop. The published seeds of one of Taillard's instances give that instance."""
    return _shop("taillard", options, 99, seed)


def thesis(options: Thesis, seed: int) -> Problem:
    """A random job shop as in Geirsson's thesis (section 6.1)."""
    return _shop("geirsson", Options(options.jobs, options.machines), 200, seed)


def _stream(state: int) -> Callable[[int, int], int]:
    """Whole numbers between two limits, from the minimal standard congruential generator."""

    def draw(low: int, high: int) -> int:
        nonlocal state
        state = state * 16807 % MODULUS
        return low + state * (high - low + 1) // MODULUS

    return draw


def _shop(kind: str, options: Options, longest: int, seed: int) -> Problem:
    jobs, machines = options.jobs, options.machines
    check_size(jobs * machines, machines)
    drawn = np.random.default_rng(seed).integers(1, MODULUS, 2).tolist()
    time, place = _stream(options.time_seed or drawn[0]), _stream(options.machine_seed or drawn[1])
    routes = []
    for _ in range(jobs):
        order = list(range(machines))
        for step in range(machines):
            other = place(step, machines - 1)
            order[step], order[other] = order[other], order[step]
        routes.append([{machine: time(1, longest)} for machine in order])
    return shop(f"{kind}_{jobs}x{machines}_{options.time_seed or seed}", machines, routes)
