"""The generators of Mecler, Abu-Marrul, Martinelli and Hoff (2021): family batches and shared operations."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from changeover.core.limits import check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.indexed import Integers
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter

MAX_OPERATIONS = 10_000
"""Each job has a fixed share of all operations, so the problem grows with their square."""


@dataclass(frozen=True)
class Large(Parameters):
    """Family batches and shared operations: the large set of Mecler et al. (2021)."""

    operations: int = parameter(50, "number of operations", low=1, high=MAX_OPERATIONS)
    machines: int = parameter(5, "number of machines", low=1)
    families: int = parameter(3, "number of families", low=1)
    operations_per_job: int = parameter(3, "q, the operations that each job has before sharing", low=1)


@dataclass(frozen=True)
class Small(Parameters):
    """Family batches and shared operations: the small set of Mecler et al. (2021)."""

    operations: int = parameter(15, "number of operations", low=3, high=MAX_OPERATIONS)
    machines: int = parameter(4, "number of machines", low=1)
    eligibility: float = parameter(0.7, "chance that a machine can run an operation", high=1)
    release_factor: float = parameter(0.5, "how far the releases spread, as a share of a machine's load", high=10)
    association: float = parameter(0.05, "chance that an operation also serves any other job", high=1)


@dataclass(frozen=True)
class _Draw:
    """All that the two sets draw differently."""

    name: str
    duration: Integers
    size: Integers
    family: Integers
    eligible: NDArray[np.bool_]
    capacity: Integers
    setup: Integers
    weight: Integers
    release_factors: tuple[float, float]
    """For operations and for machines."""
    association: float


def large(options: Large, seed: int) -> Problem:
    """A random instance of the paper's large set (section 4.2.1)."""
    count, machines, families = options.operations, options.machines, options.families
    check_size(count, machines, families, 1)
    rng = np.random.default_rng(seed)
    shares = rng.random(families)
    draw = _Draw(
        name=f"mecler_{count}-{machines}-{families}-{options.operations_per_job}_{seed}",
        duration=rng.integers(1, 101, count),
        size=rng.integers(1, 6, count),
        family=rng.choice(families, count, p=shares / shares.sum()),
        eligible=rng.random((count, machines)).argsort(axis=1) < rng.integers(1, machines + 1, (count, 1)),
        capacity=rng.integers(10, 16, machines),
        setup=rng.integers(10, 31, families),
        weight=rng.integers(1, 11, math.ceil(count / options.operations_per_job)),
        release_factors=(0.5, 0.1),
        association=0.05,
    )
    return _problem(draw, rng)


def small(options: Small, seed: int) -> Problem:
    """Section 4.1.1. It gives no setups or weights, so those ranges are ours."""
    count, machines = options.operations, options.machines
    check_size(count, machines)
    rng = np.random.default_rng(seed)
    eligible, capacity = rng.random((count, machines)) < options.eligibility, 10 * rng.integers(8, 11, machines)
    eligible[range(count), rng.integers(machines, size=count)] |= ~eligible.any(axis=1)
    factors = f"{options.eligibility:g}-{options.release_factor:g}-{options.association:g}"
    draw = _Draw(
        name=f"mecler-small_{count}-{machines}_{factors}_{seed}",
        duration=rng.integers(1, 31, count),
        size=np.minimum(10 * rng.integers(0, 11, count), (eligible * capacity).max(axis=1)),
        family=rng.integers(3, size=count),
        eligible=eligible,
        capacity=capacity,
        setup=rng.integers(5, 11, 3),
        weight=rng.integers(1, 51, count // 3),
        release_factors=(options.release_factor, options.release_factor),
        association=options.association,
    )
    return _problem(draw, rng)


def _problem(draw: _Draw, rng: np.random.Generator) -> Problem:
    (count, machines), jobs = draw.eligible.shape, len(draw.weight)
    load = (draw.duration.sum() + draw.setup[draw.family].sum()) / machines
    release, available = (
        rng.integers(math.ceil(factor * load) + 1, size=size).tolist()
        for factor, size in zip(draw.release_factors, (count, machines), strict=True)
    )
    # Each job in turn takes its share of the operations that are left, leaving one for each job to come.
    turn = np.arange(count)
    owner = rng.permutation(jobs)[np.maximum(turn // math.ceil(count / jobs), jobs - count + turn)]
    serves = rng.random((count, jobs)) < draw.association
    serves[rng.permutation(count), owner] = True

    families = [f"F{f + 1}" for f in range(len(draw.setup))]
    model = Model(draw.name, objective="total_completion", families=families, setup_rule="non_anticipatory")
    model.add_setups(draw.setup * (1 - np.eye(len(families), dtype=np.int64)), initial=draw.setup, restart=draw.setup)
    for k in range(machines):
        model.add_machine(f"M{k + 1}", available_from=available[k], capacity=int(draw.capacity[k]))
    for j in range(jobs):
        model.add_job(f"J{j + 1}", weight=int(draw.weight[j]))
    for o in range(count):
        model.add_operation(
            f"O{o + 1}",
            jobs=[f"J{j + 1}" for j in np.flatnonzero(serves[o])],
            duration={f"M{k + 1}": int(draw.duration[o]) for k in np.flatnonzero(draw.eligible[o])},
            family=families[draw.family[o]],
            release=release[o],
            size=int(draw.size[o]),
        )
    return model.build()
