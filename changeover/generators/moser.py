"""The generator of Moser (2019), section 5.1.1: unrelated machines, eligibility, setups and due dates."""

from dataclasses import dataclass

import numpy as np

from changeover.core.errors import InputError
from changeover.core.limits import check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.indexed import INELIGIBLE, Integers
from changeover.core.problems.problem import Problem
from changeover.core.runs.parameters import Parameters, parameter
from changeover.core.values import Table


@dataclass(frozen=True)
class Options(Parameters):
    """Unrelated machines with eligibility, setups and due dates (Moser 2019)."""

    jobs: int = parameter(100, "number of jobs", low=1)
    machines: int = parameter(5, "number of machines", low=1)
    families: int = parameter(0, "number of families, the thesis's materials; 0 gives each job its own")
    style: str = parameter("S", "due dates: S loose, T tight, P drawn at random", choices=("S", "T", "P"))
    tightness: float = parameter(0.25, "P style: tau, how early the due dates lie", high=1)
    spread: float = parameter(0.5, "P style: R, the range of the due dates", high=2)


def generate(options: Options, seed: int) -> Problem:
    """Algorithm 7. S- and T-style problems have a schedule without tardiness by construction."""
    jobs, machines, families = options.jobs, options.machines, options.families or options.jobs
    check_size(jobs, machines, families, machines)
    if options.style != "P" and (options.tightness, options.spread) != (Options.tightness, Options.spread):
        raise InputError("tightness and spread shape P-style due dates only; choose style P, or leave them out")
    rng = np.random.default_rng(seed)
    duration = np.full((jobs, machines), INELIGIBLE)
    for row in duration:
        eligible = rng.choice(machines, rng.integers(1, machines + 1), replace=False)
        row[eligible] = rng.integers(1, 100, len(eligible))
    family = np.concatenate([np.arange(min(jobs, families)), rng.integers(0, families, max(0, jobs - families))])
    # The last row and column stand for no family: the initial and the final setups.
    setups = rng.integers(1, 125, (machines, families + 1, families + 1), dtype=np.int32)
    setups[:, range(families + 1), range(families + 1)] = 0
    if options.style == "P":
        due = _drawn_due_dates(duration, family, setups, options, rng)
    else:
        due = _reference_ends(duration, family, setups, options.style == "T", rng)

    names = [f"F{f + 1}" for f in range(families)]
    model = Model(f"{options.style}_{machines}-{families}-{jobs}_{seed}", families=names)
    machine_names = [model.add_machine(f"M{k + 1}") for k in range(machines)]
    for machine, table in zip(machine_names, setups, strict=True):
        model.add_setups(table[:-1, :-1], machines=machine, initial=table[-1, :-1], final=table[:-1, -1])
    for j, row in enumerate(duration.tolist()):
        times = {machine: time for machine, time in zip(machine_names, row, strict=True) if time != INELIGIBLE}
        model.add_job(f"J{j + 1}", due=int(due[j]), duration=times, family=names[family[j]])
    return model.build()


def _reference_ends(
    duration: Integers, family: Integers, setups: Table, tight: bool, rng: np.random.Generator
) -> Integers:
    """Append the jobs in random order: to a random machine, or to that with the shortest setup (Algorithm 8)."""
    jobs, machines = duration.shape
    last, span, ends = np.full(machines, -1), np.zeros(machines, np.int64), np.zeros(jobs, np.int64)
    for j in rng.permutation(jobs):
        eligible = np.flatnonzero(duration[j] != INELIGIBLE)
        k = eligible[setups[eligible, last[eligible], family[j]].argmin()] if tight else rng.choice(eligible)
        span[k] += setups[k, last[k], family[j]] + duration[j, k]
        ends[j], last[k] = span[k], family[j]
    return ends


def _drawn_due_dates(
    duration: Integers, family: Integers, setups: Table, options: Options, rng: np.random.Generator
) -> Integers:
    """Uniform due dates around the makespan estimate (5.1)."""
    jobs, machines = duration.shape
    share = np.bincount(family, minlength=setups.shape[1]) / jobs
    mean_setup = np.array([share @ table for table in setups])[:, family].T
    load = np.mean(duration + mean_setup, axis=1, where=duration != INELIGIBLE)
    estimate = load.max() * jobs / machines
    centre = 1 - options.tightness
    drawn = rng.uniform(estimate * (centre - options.spread / 2), estimate * (centre + options.spread / 2), jobs)
    return np.array(np.floor(drawn), np.int64)
