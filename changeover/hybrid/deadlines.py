"""Why deadlines cannot be met, and the schedule that misses them by least."""

from collections.abc import Collection
from dataclasses import replace

from changeover.core.problems.derived.relaxations import alone, binding_only, extended, lenient, work_of
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.problems.problem import Problem
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Outcome, Run
from changeover.core.schedules.measures import completions
from changeover.core.schedules.timing import Batches, earliest
from changeover.hybrid.matheuristics import lns
from changeover.hybrid.matheuristics.parameters import Lns
from changeover.models.cp.method import solve_level
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.solving.levels import solve_levels

MAX_EXACT, MAX_WHOLE = 60, 12
"""The most operations on which CP-SAT is asked about a set of jobs, and about those amid all the other work."""
QUESTIONS, LEAST_SECONDS = 4, 0.1
"""A question gets the time that is left divided by `QUESTIONS`, or `LEAST_SECONDS`. Longer questions prove more, and
leave time for fewer."""
HANDOVER = 3e-4
"""Seconds for each operation that it takes to work on the whole problem."""
MISSES, SUSPECTS = 5, 12
"""Around how many missed deadlines, and with how many jobs, a conflict is sought. Each costs a question."""
EXPLAINING, BASE_SECONDS, SECONDS_AN_OPERATION = 3, 2, 0.01
"""Explaining takes at most the time limit divided by `EXPLAINING`, and at most `BASE_SECONDS` plus some seconds for
each operation. More time finds a smaller conflict."""
CONFLICT, NEAREST = 0.5, 0.7
"""The shares of the time left for explaining: for the conflict, and then for the schedule that misses least."""
CONFLICTS, STEPS = 20_000, 20
"""What CP-SAT may spend on one question, and under a limit on iterations what `lns` gets."""


def seconds_to_explain(data: Indexed, run: Run) -> float:
    """The proof is there, so what follows is kept short."""
    return min((run.budget.time_limit or 0) / EXPLAINING, BASE_SECONDS + SECONDS_AN_OPERATION * len(data.release))


def refuted(data: Indexed, jobs: Collection[int], run: Run) -> bool:
    """Whether it can be proven quickly that these jobs do not all meet their deadlines, whatever the others do."""
    relaxed = alone(data, jobs)
    if fast_bound(Indexed(lenient(relaxed)))[0] > 0:
        return True
    if len(data.release) <= MAX_WHOLE:
        return _infeasible(binding_only(data.problem, jobs), run)
    return len(relaxed.operations) <= MAX_EXACT and _infeasible(relaxed, run)


def _infeasible(problem: Problem, run: Run) -> bool:
    seconds = None if run.budget.iterations is not None else max(LEAST_SECONDS, run.remaining() / QUESTIONS)
    aside = run.aside(Budget(seconds, CONFLICTS, run.budget.seed, run.budget.workers), 1)
    aside.prove([0], "bound")
    return solve_levels(Indexed(problem), aside, None, "cp", solve_level).infeasible


def _dated(data: Indexed) -> list[int]:
    """The jobs with deadlines that cannot lapse, the latest first."""
    jobs = enumerate(data.problem.jobs)
    dates = {j: job.deadline for j, job in jobs if job.deadline is not None and not job.is_optional}
    return sorted(dates, key=dates.__getitem__, reverse=True)


def overload(data: Indexed) -> list[int]:
    """All jobs with deadlines, if the fast bound proves that some of them must miss."""
    dated = _dated(data)
    return dated if dated and fast_bound(Indexed(lenient(data.problem)))[0] > 0 else []


def find_conflict(data: Indexed, batches: Batches, run: Run) -> list[int]:
    """Jobs that provably cannot all be in time, if a quick look finds any: all of them, or a few around a miss."""
    if everyone := overload(data):
        return everyone
    dated, jobs = _dated(data), data.problem.jobs
    ends = completions(data, earliest(data, batches))
    machine = {o: k for k, own in enumerate(batches) for batch in own for o in batch}
    for missed in [j for j in reversed(dated) if ends[j] > (jobs[j].deadline or 0)][:MISSES]:
        if run.over():
            break
        shared = data.duration[work_of(data, [missed])].max(axis=0) != INELIGIBLE
        rivals = [j for j in dated if any(shared[machine[o]] for o in data.operations_of[j])]
        distance = {j: abs((jobs[j].deadline or 0) - (jobs[missed].deadline or 0)) for j in rivals}
        suspects = {missed, *sorted(rivals, key=distance.__getitem__)[:SUSPECTS]}
        if refuted(data, suspects, run):
            return [j for j in dated if j in suspects]
    return []


def shrink(data: Indexed, conflict: list[int], run: Run) -> list[int]:
    """Drop jobs from a conflict, in ever smaller groups, for as long as it stays a proven one."""
    # Often the first few deadlines suffice, and small sets are quick to try.
    firsts = (conflict[-(4**k) :] for k in range(1, 8) if 4**k < len(conflict) / 2 and not run.over())
    conflict = next((jobs for jobs in firsts if refuted(data, jobs, run)), conflict)
    group = len(conflict)
    while group > 1:
        group, first = (min(group, len(conflict)) + 1) // 2, 0
        while first < len(conflict) and not run.over():
            rest = conflict[:first] + conflict[first + group :]
            if rest and refuted(data, rest, run):
                conflict = rest
            else:
                first += group
    return conflict


def explain(data: Indexed, run: Run, outcome: Outcome) -> Outcome:
    """Complete an outcome that is proven infeasible."""
    limit, timed = run.budget.time_limit, run.budget.iterations is None
    budget = replace(run.budget, iterations=None if timed else STEPS)
    run = run.aside(
        replace(budget, time_limit=None if limit is None else seconds_to_explain(data, run)), len(run.bound)
    )

    def share(of_rest: float) -> Budget:
        return replace(budget, time_limit=None if limit is None else of_rest * run.remaining())

    named = set(outcome.conflict)
    looking = run.part(share(CONFLICT))
    known = [j for j in _dated(data) if data.problem.jobs[j].name in named]
    if not known and looking.remaining() > HANDOVER * len(data.release):
        known = find_conflict(data, outcome.batches, looking)
    names = tuple(data.problem.jobs[j].name for j in sorted(shrink(data, known or _dated(data), looking)))
    if run.remaining() < HANDOVER * len(data.release):
        return replace(outcome, conflict=names)
    incumbent = Incumbent(data, run, outcome.batches, "start")
    if not run.over():
        lns.loop(data, Lns()).improve(run.part(share(NEAREST)), incumbent)
    if not run.over():
        # Among the schedules that miss no deadline by more, the objective decides.
        later = Indexed(extended(data.problem, completions(data, earliest(data, incumbent.batches))))
        aside = run.aside(share(1.0), len(run.bound))
        best = lns.loop(later, Lns()).improve(aside, Incumbent(later, aside, incumbent.batches, "lns"))
        incumbent.offer(best.batches, "lns")
    return replace(outcome, batches=incumbent.batches, conflict=names)
