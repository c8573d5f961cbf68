"""Our own generator: orders that pass through stages of parallel machines, with changeovers and due dates."""

from dataclasses import dataclass

import numpy as np

from changeover.core.limits import MAX_AMOUNT, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter


@dataclass(frozen=True)
class Options(Parameters):
    """Flexible shops with changeovers and due dates."""

    jobs: int = parameter(100, "number of jobs", low=1)
    stages: int = parameter(2, "number of stages; each job visits each once", low=1)
    machines: int = parameter(3, "number of machines in each stage", low=1)
    families: int = parameter(8, "number of families; a job keeps its own at every stage", low=1)
    routes: str = parameter("flow", "the stages in one order, or each job in its own", choices=("flow", "random"))
    tightness: float = parameter(0.3, "how early the due dates lie", high=1)
    fitters: int = parameter(0, "the size of a crew, of whom each changeover needs one; 0 for none", high=MAX_AMOUNT)


def generate(options: Options, seed: int) -> Problem:
    """Durations are 20 to 100, give or take 20 % by machine; changeovers 10 to 60; weights 1 to 5."""
    stages, width, count = options.stages, options.machines, options.families
    check_size(options.jobs * stages, stages * width, count, stages)
    rng, families = np.random.default_rng(seed), [f"F{f + 1}" for f in range(count)]
    crew = f"_{options.fitters}fitters" * bool(options.fitters)
    name = f"{options.routes}_{options.jobs}x{stages}x{width}{crew}_{seed}"
    model = Model(name, objective="total_tardiness", families=families)
    machines = [[model.add_machine(f"S{stage + 1}M{k + 1}") for k in range(width)] for stage in range(stages)]
    uses = {model.add_resource("fitters", options.fitters): 1} if options.fitters else {}
    for names in machines:
        matrix = rng.integers(10, 61, (count, count)) * (1 - np.eye(count, dtype=np.int64))
        model.add_setups(matrix, machines=names, uses=uses)
    load = 75 * options.jobs / width
    for j in range(options.jobs):
        times, family, before = rng.integers(20, 101, stages), families[rng.integers(count)], list[str]()
        due = int(times.sum() + (1 - options.tightness) * load * rng.random())
        job = model.add_job(f"J{j + 1}", weight=int(rng.integers(1, 6)), due=due)
        for stage in range(stages) if options.routes == "flow" else rng.permutation(stages).tolist():
            eligible = rng.permutation(width)[: rng.integers((width + 1) // 2, width + 1)]
            duration = {machines[stage][k]: round(times[stage] * rng.uniform(0.8, 1.2)) for k in sorted(eligible)}
            before = [
                model.add_operation(f"{job}.{stage + 1}", jobs=job, duration=duration, family=family, after=before)
            ]
    return model.build()
