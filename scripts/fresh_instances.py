"""New instances for the sets that tuning saw whole. Each is drawn by its set's published recipe."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import changeover as co
from changeover.core.problems.building.shops import shop

SEED = 301
"""Tuning must not use these instances. If it ever does, take another seed, and other rows for `TAILLARD`."""
TAILLARD = {
    "ta12": (20, 15, 1894307698, 1474268163, 1367),
    "ta13": (20, 15, 874340513, 509669280, 1342),
    "ta22": (20, 20, 5997802, 1872541150, 1600),
    "ta23": (20, 20, 1357503601, 722225039, 1557),
}
"""Job shops that are not in our set: jobs, machines, the two seeds of Taillard (1993), and the best known makespan."""
Draw = np.random.Generator
Range = tuple[int, int]


def parallel(name: str, objective: str, machines: int, families: int = 0) -> co.Model:
    """A model with machines M0, M1 and so on, and families F0, F1 and so on."""
    model = co.Model(name, objective=objective, families=[f"F{job}" for job in range(families)])
    for machine in range(machines):
        model.add_machine(f"M{machine}")
    return model


def vallada(rng: Draw, jobs: int, machines: int, longest_setup: int) -> co.Problem:
    """Vallada and Ruiz (2011): unrelated machines with times of 1 to 99, and a setup matrix for each."""
    model = parallel(f"vallada_{jobs}x{machines}_{longest_setup}", "makespan", machines, jobs)
    for machine in range(machines):
        matrix = rng.integers(1, longest_setup + 1, (jobs, jobs))
        np.fill_diagonal(matrix, 0)
        model.add_setups(matrix, machines=[f"M{machine}"])
    for job, times in enumerate(rng.integers(1, 100, (jobs, machines)).tolist()):
        model.add_job(f"J{job}", family=f"F{job}", duration={f"M{k}": time for k, time in enumerate(times)})
    return model.build()


def cicirello(rng: Draw, tightness: float, spread: float, severity: float) -> co.Problem:
    """Cicirello (2003): 60 jobs on one machine. A share `tightness` of the due dates lies before their mean."""
    jobs, setup = 60, round(100 * severity)
    model = parallel(f"cicirello_{tightness}_{spread}_{severity}", "total_tardiness", 1, jobs)
    matrix = rng.integers(0, 2 * setup + 1, (jobs, jobs))
    np.fill_diagonal(matrix, 0)
    model.add_setups(matrix, initial=rng.integers(0, 2 * setup + 1, jobs))
    makespan = jobs * (100 + 0.3 * setup)
    middle = (1 - tightness) * makespan
    for job in range(jobs):
        reach = -middle if rng.random() < tightness else makespan - middle
        duration, weight = rng.integers((50, 0), (151, 11)).tolist()
        due = round(middle + spread * reach * rng.random())
        model.add_job(f"J{job}", family=f"F{job}", duration=duration, weight=weight, due=due)
    return model.build()


def orlib(rng: Draw, machines: int, tightness: float, spread: float) -> co.Problem:
    """Crauwels, Potts and Van Wassenhove (1998): 100 jobs. On several machines, the due dates are divided."""
    model = parallel(f"wt100_{machines}m_{tightness}_{spread}", "total_tardiness", machines)
    durations, weights = rng.integers(1, 101, 100).tolist(), rng.integers(1, 11, 100).tolist()
    for job, (duration, weight) in enumerate(zip(durations, weights, strict=True)):
        due = max(0, sum(durations) * (1 - tightness + spread * rng.uniform(-0.5, 0.5))) // machines
        model.add_job(f"J{job}", duration=duration, weight=weight, due=int(due))
    return model.build()


def taillard(rng: Draw, name: str) -> co.Problem:
    """A published job shop, made again from its seeds."""
    options = dict(zip(("jobs", "machines", "time_seed", "machine_seed"), TAILLARD[name], strict=False))
    return replace(co.generate("taillard", **options), name=name)


def brandimarte(rng: Draw, jobs: int, machines: int, steps: Range, choices: int, times: Range) -> co.Problem:
    """Brandimarte (1993): each operation can run on up to `choices` machines. The ranges include both ends."""

    def operation() -> dict[int, int]:
        eligible = rng.choice(machines, rng.integers(1, choices + 1), replace=False).tolist()
        return {machine: int(rng.integers(*times, endpoint=True)) for machine in eligible}

    routes = [[operation() for _ in range(rng.integers(*steps, endpoint=True))] for _ in range(jobs)]
    return shop(f"brandimarte_{jobs}x{machines}_{choices}", machines, routes)


def open_shop(rng: Draw, size: int) -> co.Problem:
    """Taillard (1993): as many jobs as machines, with times of 1 to 99."""
    model = parallel(f"open_{size}x{size}", "makespan", size)
    for job, times in enumerate(rng.integers(1, 100, (size, size)).tolist()):
        model.add_job(f"J{job}")
        model.add_resource(f"J{job}", 1)
        for k, time in enumerate(times):
            model.add_operation(f"J{job}.{k}", jobs=[f"J{job}"], duration={f"M{k}": time}, uses={f"J{job}": 1})
    return model.build()


RECIPES: dict[str, tuple[Callable[..., co.Problem], list[tuple]]] = {
    "vallada-small": (vallada, [(6, 2, 9), (8, 3, 49), (10, 4, 99), (12, 5, 124)]),
    "vallada-large": (vallada, [(50, 15, 124), (100, 10, 49), (150, 20, 99), (250, 15, 9)]),
    "cicirello": (cicirello, [(0.3, 0.25, 0.75), (0.6, 0.25, 0.25), (0.6, 0.75, 0.75), (0.9, 0.75, 0.25)]),
    "orlib-wt": (orlib, [(1, 0.4, 0.4), (1, 0.8, 0.8), (2, 0.6, 0.2), (4, 0.6, 0.6)]),
    "job-shop": (taillard, [(name,) for name in TAILLARD]),
    "flexible-job-shop": (
        brandimarte,
        [
            (10, 6, (5, 7), 6, (1, 7)),
            (15, 4, (5, 10), 2, (5, 10)),
            (20, 5, (5, 5), 5, (1, 20)),
            (20, 15, (10, 15), 5, (5, 20)),
        ],
    ),
    "open-shop": (open_shop, [(7,), (10,), (15,), (20,)]),
}
"""For each set, its recipe and the arguments of four instances across its range."""


def fresh(name: str) -> list[co.Problem]:
    """The new instances of a set, which are the same in every call."""
    recipe, rows = RECIPES[name]
    return [recipe(np.random.default_rng([SEED, number]), *row) for number, row in enumerate(rows)]
