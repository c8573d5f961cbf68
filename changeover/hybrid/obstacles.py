"""Why no schedule keeps the rules that tie work together, whatever the deadlines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from changeover.core.problems.derived.relaxations import by_themselves, lenient
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.run import Budget, Outcome, Run
from changeover.core.schedules.judging import OBSTACLES, judge
from changeover.core.schedules.schedule import Schedule
from changeover.formats.findings import some
from changeover.kernels.engine.rules.waits import groups_of
from changeover.models.cp.method import solve_level
from changeover.models.solving.levels import solve_levels

MAX_EXACT = 60
"""The most operations on which CP-SAT is asked."""
SUSPECTS, SECONDS, CONFLICTS = 5, 0.5, 20_000
"""How many of the groups that break a rule are tried, and the budget of each. Without these tries, a result says
nothing of what to mend."""
_RULES = {
    "max_lags": "longest waits",
    "resources": "resources",
    "held_machines": "held machines",
    "same_machine": "shared machines",
    "same_order": "one order of the jobs",
    "materials": "materials",
    "forbidden_changeovers": "forbidden changeovers",
}


def examined(data: Indexed, run: Run, outcome: Outcome) -> tuple[Outcome, bool]:
    """An outcome that has no valid schedule, with a note on the cause; and whether its schedule is at most late."""
    verdict = judge(data, outcome.batches, "the method")[1]
    broken = [data.operation_number[v.subject] for v in verdict.violations if v.rule in OBSTACLES]
    if not broken:
        return outcome, True
    groups = groups_of(data)
    for group in list(dict.fromkeys(groups[broken].tolist()))[:SUSPECTS]:
        members = [o for o in np.flatnonzero(groups == group).tolist() if o not in data.dispensable]
        if 0 < len(members) <= MAX_EXACT and _solved(Indexed(by_themselves(data, members))).infeasible:
            run.note(f"{cause(data, members)}, even with the plant otherwise empty")
            return replace(outcome, infeasible=True, conflict=()), False
    if outcome.infeasible and len(data.release) <= MAX_EXACT:
        found = _solved(Indexed(lenient(data.problem)))
        incumbent = Incumbent(data, Run(run.budget, len(run.bound)), found.batches, "cp")
        if incumbent.is_workable:
            return replace(outcome, batches=found.batches), True
    if outcome.infeasible:
        names = some([data.problem.operations[o].name for o in dict.fromkeys(broken)])
        rules = " and ".join(words for feature, words in _RULES.items() if feature in data.features)
        run.note(f"the {rules} leave no room for all the work; in the nearest plan, not for {names}")
    return replace(outcome, conflict=()), False


def _solved(data: Indexed) -> Outcome:
    run = Run(Budget(SECONDS, CONFLICTS, 0, 1), 1)
    run.prove([0], "bound")
    return solve_levels(data, run, None, "cp", solve_level)


def cause(data: Indexed, members: Sequence[int], with_setups: bool = False) -> str:
    """What a group of operations needs at once, as the words of an obstacle."""
    operations = [data.problem.operations[o] for o in members]
    eligible = np.flatnonzero((data.duration[list(members)] >= 0).any(axis=0)).tolist()
    needs = [
        *(work for own in operations for work in own.works),
        *(data.changeovers[k] for k in eligible if with_setups),
    ]
    named = dict.fromkeys(name for own in needs for name in own.may_hold())
    needed, holds = [name for name in named if name in data.resource_number], any(own.held_until for own in operations)
    text = f"there is no time for {some([operation.name for operation in operations])}"
    if len(members) > 1:
        waits = any(lag.max is not None for own in operations for lag in own.lags.values())
        kept = ["the longest waits between them"] * waits + ["their machines held for each other"] * holds
        text += f" that keeps {' and '.join(kept)}"
    text += f" within the working times of {some([data.problem.machines[k].name for k in eligible])}"
    if with_setups and not all(data.changeovers[k].pausable for k in eligible):
        text += ", where a changeover cannot pause"
    return text + f", with enough of {some(needed)} throughout" * bool(needed)


def stalled(data: Indexed, schedule: Schedule, since: int, idle: int) -> str | None:
    """The cause if work after `since` waited while the plant stood still for the time `idle`."""
    busy_until, idle = 0, idle + max((lag.min for lag in data.lags.values()), default=0)
    for start, end, name in sorted((entry.start, entry.end, entry.operation) for entry in schedule):
        if start > since and start - busy_until >= idle:
            groups = groups_of(data)
            return cause(data, np.flatnonzero(groups == groups[data.operation_number[name]]).tolist(), with_setups=True)
        busy_until = max(busy_until, end)
    return None
