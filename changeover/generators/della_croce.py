"""The generator of Della Croce, Garaix and Grosso (2012), section 2.2: weighted tardiness on identical machines."""

from dataclasses import dataclass

import numpy as np

from changeover.core.limits import check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter


@dataclass(frozen=True)
class Options(Parameters):
    """Weighted tardiness on identical machines (Della Croce, Garaix and Grosso 2012)."""

    jobs: int = parameter(100, "number of jobs", low=1)
    machines: int = parameter(4, "number of machines", low=1)
    tightness: float = parameter(0.6, "T, the tardiness factor", high=1)
    spread: float = parameter(0.6, "R, the range of the due dates", high=2)


def generate(options: Options, seed: int) -> Problem:
    """Times and weights are 1 to 100. Due dates are drawn as for one machine, then divided and rounded down."""
    check_size(options.jobs, options.machines)
    rng = np.random.default_rng(seed)
    duration, weight = rng.integers(1, 101, (2, options.jobs))
    share = 1 - options.tightness + options.spread * rng.uniform(-0.5, 0.5, options.jobs)
    due = np.floor(share * duration.sum() / options.machines)
    name = f"wt_{options.machines}-{options.jobs}_R{options.spread:g}-T{options.tightness:g}_{seed}"
    model = Model(name, objective="total_tardiness")
    for k in range(options.machines):
        model.add_machine(f"M{k + 1}")
    for j in range(options.jobs):
        model.add_job(f"J{j + 1}", weight=int(weight[j]), due=int(due[j]), duration=int(duration[j]))
    return model.build()
