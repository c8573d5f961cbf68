"""M1 to M6: six choices among the constraint families, and their variables and objective."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import pyomo.environ as pyo

from changeover.models.mip import families as f
from changeover.models.mip.families import Model, Row, Rule
from changeover.models.mip.instance import Instance
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.levels import OutOfTime, Task

_ARCS = (f.one_successor, f.flow, f.predecessor_is_present, f.one_first_job)
_ASSIGNMENT = (f.predecessor_if_assigned, f.successor_if_assigned, f.one_first_job)
_ELIGIBILITY = (f.one_eligible_machine, f.no_ineligible_machine)

FORMULATIONS: dict[str, tuple[Rule, ...]] = {
    "m1": (f.one_machine, *_ARCS, f.completion),
    "m2": (*_ELIGIBILITY, *_ARCS, f.completion),
    "m3": (f.one_machine, *_ASSIGNMENT, f.completion),
    "m4": (*_ELIGIBILITY, *_ASSIGNMENT, f.completion),
    "m5": (f.one_machine, *_ASSIGNMENT, f.completion_over_machines),
    "m6": (*_ELIGIBILITY, *_ASSIGNMENT, f.completion_over_machines),
}


def nonzeros(name: str, jobs: int, machines: int) -> int:
    """About how many coefficients a model has."""
    rules = FORMULATIONS[name]
    each_arc = 3 + (3 if f.completion in rules else 1) + (jobs + 3 if f.predecessor_is_present in rules else 0)
    return jobs * (jobs + 1) * machines * each_arc


def build(name: str, task: Task, tick: Callable[[], None], whole: bool = False) -> Model:
    """The model of one task, with every variable at its value in the task's reference schedule.

    A `whole` model has every level's expression, and a makespan that follows from the completion times, as users who
    add constraints of their own need.
    """
    problem, given = task.relaxed.data.problem, Instance(task)
    x = pyo.ConcreteModel(name)
    x.given = given
    _sets_and_variables(x, given, with_assignment=f.predecessor_if_assigned in FORMULATIONS[name])
    rules = [*FORMULATIONS[name], f.release, f.window] + [f.rank] * bool(given.instant)

    levels = problem.objective if whole else problem.objective[: task.level + 1]
    measures = {}
    for measure in dict.fromkeys(measure for level in levels for measure in level):
        measures[measure], needed = _measure(x, measure, idle=whole or any(given.r))
        rules += needed
    for rule in rules:
        sets = (getattr(x, index) for index in f.INDEX_SETS[rule])
        x.add_component(rule.__name__, pyo.Constraint(*sets, rule=_ticking(rule, tick), doc=rule.__doc__))

    x.level = pyo.Expression(range(len(levels)), rule=lambda _, k: sum(c * measures[m] for m, c in levels[k].items()))
    x.held = pyo.ConstraintList()
    for row in f.hold_fixed(x) + [x.level[k] <= task.caps[k] for k in range(task.level)]:
        x.held.add(row)
    x.objective = pyo.Objective(expr=x.level[task.level])
    return x


def _unless_out_of_time(record: logging.LogRecord) -> bool:
    """Pyomo logs an error for any exception in a rule, but running out of time is none."""
    return not isinstance(sys.exception(), OutOfTime)


logging.getLogger("pyomo.core").addFilter(_unless_out_of_time)


def _ticking(rule: Rule, tick: Callable[[], None]) -> Rule:
    def ticking(x: Model, *index: int) -> Row:
        tick()
        return rule(x, *index)

    return ticking


def _sets_and_variables(x: Model, given: Instance, with_assignment: bool) -> None:
    reference = given.task.reference
    count, machines = len(reference.end), len(reference.sequences)
    x.J, x.J0, x.M = pyo.RangeSet(1, count), pyo.RangeSet(0, count), pyo.RangeSet(0, machines - 1)
    x.ARCS = pyo.Set(initialize=[(i, j) for i in range(count + 1) for j in range(count + 1) if i != j])
    x.DATED = pyo.Set(initialize=[j for j in x.J if given.d[j] is not None], dimen=1)
    x.ENDS = pyo.Set(initialize=[0] if with_assignment else x.M, doc="a machine for each variable of a job in C")

    end, machine = [0, *reference.end], [None, *reference.machine]
    x.X = pyo.Var(x.ARCS, x.M, domain=pyo.Binary, initialize=0)
    x.R = pyo.Var(x.J if given.instant else [], bounds=(1, count))
    for m, sequence in enumerate(reference.sequences):
        for position, (i, j) in enumerate(pairwise([0, *(o + 1 for o in sequence), 0]) if sequence else (), 1):
            x.X[i, j, m].value = 1
            if j and given.instant:
                x.R[j].value = position
    if with_assignment:
        x.Y = pyo.Var(x.J, x.M, domain=pyo.Binary, initialize=lambda _, j, m: int(machine[j] == m))
        x.C = pyo.Var(x.J0, bounds=lambda _, j: (given.earliest[j], max(given.earliest[j], given.latest[j])))
    else:
        x.C = pyo.Var(x.J0, x.M, bounds=lambda _, j, m: (0, max(0, given.latest_on[j][m])))
    for index, variable in x.C.items():
        value = end[index] if with_assignment else end[index[0]] * (machine[index[0]] == index[1])
        variable.set_value(value, skip_validation=True)


def _measure(x: Model, measure: str, idle: bool) -> tuple[Row, list[Rule]]:
    """Add a measure's variables. Returns its expression, and the families that bind them."""
    given, reference = x.given, x.given.task.reference
    late = {j: reference.end[j - 1] - given.d[j] for j in x.DATED}
    if measure == "makespan":
        x.Cmax = pyo.Var(domain=pyo.NonNegativeIntegers, initialize=reference.measures[measure])
        return x.Cmax, [f.machine_span] + [f.last_end] * idle
    if measure == "total_tardiness":
        x.T = pyo.Var(x.DATED, domain=pyo.NonNegativeReals, initialize=lambda _, j: max(0, late[j]))
        return pyo.quicksum(given.w[j] * x.T[j] for j in x.DATED), [f.tardiness]
    if measure == "max_lateness":
        x.Lmax = pyo.Var(bounds=(None if late else 0, None), initialize=reference.measures[measure])
        return x.Lmax, [f.lateness]
    if measure == "max_tardiness":
        x.Tmax = pyo.Var(domain=pyo.NonNegativeReals, initialize=reference.measures[measure])
        return x.Tmax, [f.greatest_tardiness]
    if measure == "tardy_jobs":
        x.U = pyo.Var(x.DATED, domain=pyo.Binary, initialize=lambda _, j: int(late[j] > 0))
        return pyo.quicksum(given.w[j] * x.U[j] for j in x.DATED), [f.tardy]
    if measure == "total_completion":
        return pyo.quicksum(given.w[j] * f.end_on(x, j, m) for j in x.J for m in x.ENDS), []
    return pyo.quicksum(given.s[i][j][m] * x.X[i, j, m] for i, j in x.ARCS for m in x.M), []


def sequences(x: Model) -> list[list[int]] | None:
    """Each machine's operations by the values of X; None unless they hold each job once, on an eligible machine."""
    return sequences_of((index for index, arc in x.X.items() if (arc.value or 0) > 0.5), x.given.task.relaxed)


def sequences_of(arcs: Iterable[Sequence[int]], relaxed: Relaxed) -> list[list[int]] | None:
    """Each machine's sequence, from the indices of the arcs that are taken."""
    following, (count, machines) = {(i, m): j for i, j, m in arcs}, relaxed.eligible.shape
    result: list[list[int]] = [[] for _ in range(machines)]
    for m, sequence in enumerate(result):
        j = 0
        while (j := following.pop((j, m), 0)) and relaxed.eligible[j - 1, m]:
            sequence.append(j - 1)
    return result if sorted(o for sequence in result for o in sequence) == list(range(count)) else None
