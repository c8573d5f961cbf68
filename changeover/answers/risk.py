"""How sure a plan's dates are, where durations vary and machines fail."""

from collections.abc import Iterator

import numpy as np

from changeover.core.problems.parts.clock import PLAIN
from changeover.core.problems.problem import Problem
from changeover.core.runs.findings import Breach, JobRisk, Risk
from changeover.core.runs.result import Result
from changeover.core.runs.run import Budget
from changeover.core.schedules.schedule import Schedule, completions_in
from changeover.kernels.plant import StructuredArray
from changeover.replanning.outset import Outset, timed, waits_on_purpose
from changeover.replanning.playing import Played, Player, finer, states_variation


def assess(
    shown: Result, problem: Problem, plan: Schedule, now: int | None, variation: float, runs: int, budget: Budget
) -> Risk:
    """Play a plan, which is also given as the result that is `shown`."""
    outset = Outset(*finer(problem, plan, now), keeps_pins=False)
    entries = outset.to_play()
    played = Player(outset.rest, variation, budget.workers).play(entries, runs, budget.seed)
    fine, clock = outset.problem.clock or PLAIN, problem.clock or PLAIN
    offset = np.zeros(len(problem.objective))
    if outset.situation.kept:  # The past has its part in the measures, whatever the luck.
        value = timed(outset.evaluator, entries)[1:]
        offset = np.subtract(outset.result(entries, "risk").objective or (), value)
    scale = np.array([clock.scale(level) / fine.scale(level) for level in problem.labels()])
    values, breaches = (played.values + offset) * scale, dict(_breaches(outset, played))
    return Risk(
        mean=tuple(values.mean(axis=0).tolist()),
        error=tuple((values.std(axis=0) / np.sqrt(max(1, runs - 1))).tolist()),
        jobs=tuple(_jobs(outset, played, shown, fine.ticks // clock.ticks)),
        breaches=tuple(
            sorted((Breach(*key, float(own.mean())) for key, own in breaches.items()), key=lambda b: -b.share)
        ),
        broken=float(np.any([np.zeros(runs, bool), *breaches.values()], axis=0).mean()),
        runs=runs,
        variation=variation,
        seed=budget.seed,
        assumptions=(
            *_assumptions(problem, variation, bool(outset.situation.kept), entries["insists"].all()),
            *_on_the_repair(outset, shown),
        ),
        result=shown,
    )


def _jobs(outset: Outset, played: Played, shown: Result, factor: int) -> Iterator[JobRisk]:
    """A job all of whose work has begun is as sure as the past."""
    numbers = {job.name: j for j, job in enumerate(outset.rest.problem.jobs)}
    quantiles = np.quantile(played.completions, (0.5, 0.9, 0.1), axis=0, method="inverted_cdf") / factor
    planned = completions_in(shown.schedule, outset.problem.operations)
    for job in (own for own in outset.problem.jobs if own.name not in shown.rejected):
        date, j = job.first_date, numbers.get(job.name)
        if j is not None and played.completions[0, j] >= 0:
            half, most, few = np.rint(quantiles[:, j]).astype(int).tolist()
            on_time = None if date is None else float((played.completions[:, j] <= date).mean())
            yield JobRisk(job.name, on_time, half, most, few, planned.get(job.name, half))
        elif (end := planned.get(job.name)) is not None:
            yield JobRisk(job.name, None if date is None else float(end * factor <= date), end, end, end, end)


def _breaches(outset: Outset, played: Played) -> Iterator[tuple[tuple[str, str], StructuredArray]]:
    """Each rule and subject that any run breaks, with the runs that do."""
    problem, too_long = outset.rest.problem, dict[str, StructuredArray]()
    for j, job in enumerate(problem.jobs):
        if job.deadline is not None and (missed := played.completions[:, j] > job.deadline).any():
            yield ("deadline", job.name), missed
    for w, o in enumerate(outset.evaluator.rules.waits.waits["after"].tolist()):
        too_long[problem.operations[o].name] = played.too_long[:, w] | too_long.get(problem.operations[o].name, False)
    yield from ((("max_lag", name), own) for name, own in too_long.items() if own.any())


def _assumptions(problem: Problem, variation: float, has_past: bool, keeps_people: bool) -> Iterator[str]:
    has_own = states_variation(problem)
    spread = f"{100 * variation:g} % of that{', or what the file gives for its step or machine' * has_own}"
    yield f"each duration is lognormal about the planned one, with a standard deviation of {spread}"
    yield "durations vary independently of each other, and changeovers, waits and deliveries keep their times"
    if any(own.time_between_failures for own in problem.machines):
        yield "machines fail at random while they work, and the work goes on after a repair of random length"
    start = "at its planned time or as soon after it" if waits_on_purpose(problem) else "as soon"
    yield f"each machine keeps its order, and work starts {start} as every rule allows"
    if problem.resources:
        yield "work gets people and tools in the order of the plan"
    if any(own.one_of or own.modes for own in problem.operations):
        yield f"work keeps its mode, and {'its people' if keeps_people else 'takes whoever lets it end first'}"
    if any(own.may_hold() for own in problem.setups):
        yield "a changeover that waits for its crew in the plan begins no sooner than planned"
    if any(own.downtime for own in problem.machines) and not all(own.pausable for own in problem.operations):
        yield "work that cannot pause waits for a stretch in which it fits; what fits no shift is finished in overtime"
    if any(lag.max is not None for own in problem.operations for lag in own.lags.values()):
        yield "a step behind which the wait is limited starts no sooner than planned"
    if has_past:
        yield "work that has begun ends as planned"


def _on_the_repair(outset: Outset, shown: Result) -> Iterator[str]:
    if shown.status not in ("optimal", "feasible"):
        yield "the plan breaks rules, so it was repaired before it was played"
    yield from outset.situation.notes
