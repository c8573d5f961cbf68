"""The constraint families, each one rule, with its number in the thesis. Those without a number are our additions.

X[i, j, m] is 1 if j follows i on m. M1 and M2 have completion times C[j, m]; the others have C[j], and Y[j, m] for the
assignment. Each V is the least that switches its row off within the windows.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from pyomo.environ import Constraint, quicksum

Model = Any
Row = Any
Rule = Callable[..., Row]

INDEX_SETS: dict[Rule, tuple[str, ...]] = {}


def over(*sets: str) -> Callable[[Rule], Rule]:
    """Name the model's sets that a rule ranges over."""

    def register(rule: Rule) -> Rule:
        INDEX_SETS[rule] = sets
        return rule

    return register


def into(x: Model, j: int, m: int) -> Row:
    """The arcs into j on m."""
    return quicksum(x.X[i, j, m] for i in x.J0 if i != j)


def out_of(x: Model, i: int, m: int) -> Row:
    """The arcs out of i on m."""
    return quicksum(x.X[i, j, m] for j in x.J0 if j != i)


def assigned(x: Model, j: int, m: int) -> Row:
    """1 if j is on m."""
    return x.Y[j, m] if hasattr(x, "Y") else into(x, j, m)


def end_on(x: Model, j: int, m: int) -> Row:
    """The completion time of j, if it is on m; otherwise no more than that."""
    return x.C[j] if hasattr(x, "Y") else x.C[j, m]


@over("J")
def one_machine(x: Model, j: int) -> Row:
    """(3.2), (3.15)."""
    return quicksum(assigned(x, j, m) for m in x.M) == 1


@over("J")
def one_eligible_machine(x: Model, j: int) -> Row:
    """(3.13), (3.26)."""
    return quicksum(assigned(x, j, m) for m in x.M if x.given.eligible[j][m]) == 1


@over("J")
def no_ineligible_machine(x: Model, j: int) -> Row:
    """(3.14), (3.27)."""
    barred = [m for m in x.M if not x.given.eligible[j][m]]
    return quicksum(assigned(x, j, m) for m in barred) == 0 if barred else Constraint.Skip


@over("J")
def one_successor(x: Model, i: int) -> Row:
    """(3.3)."""
    return quicksum(out_of(x, i, m) for m in x.M) <= 1


@over("M")
def one_first_job(x: Model, m: int) -> Row:
    """(3.4), (3.19)."""
    return out_of(x, 0, m) <= 1


@over("J", "M")
def flow(x: Model, j: int, m: int) -> Row:
    """(3.5), for each machine: summed over them, as printed, a job could take another machine's final setup."""
    return into(x, j, m) == out_of(x, j, m)


@over("ARCS", "M")
def predecessor_is_present(x: Model, i: int, j: int, m: int) -> Row:
    """(3.6)."""
    return into(x, i, m) >= x.X[i, j, m] if i and j else Constraint.Skip


@over("J", "M")
def predecessor_if_assigned(x: Model, j: int, m: int) -> Row:
    """(3.16)."""
    return into(x, j, m) == x.Y[j, m]


@over("J", "M")
def successor_if_assigned(x: Model, i: int, m: int) -> Row:
    """(3.17)."""
    return out_of(x, i, m) == x.Y[i, m]


@over("ARCS", "M")
def completion(x: Model, i: int, j: int, m: int) -> Row:
    """(3.7), (3.18). The bounds of C state (3.9), (3.12) and (3.23)."""
    if j == 0:
        return Constraint.Skip
    before, after, step = end_on(x, i, m), end_on(x, j, m), x.given.step(i, j, m)
    big = max(0, before.ub + step - after.lb)
    return after >= before + step - big * (1 - x.X[i, j, m])


@over("ARCS")
def completion_over_machines(x: Model, i: int, j: int) -> Row:
    """(3.28)."""
    if j == 0:
        return Constraint.Skip
    big = max(0, x.C[i].ub - x.C[j].lb)
    return x.C[j] >= x.C[i] + quicksum((x.given.step(i, j, m) + big) * x.X[i, j, m] for m in x.M) - big


@over("J", "M")
def release(x: Model, j: int, m: int) -> Row:
    """A job starts no earlier than its release."""
    given = x.given
    return end_on(x, j, m) >= (given.r[j] + given.p[j][m]) * assigned(x, j, m) if given.r[j] else Constraint.Skip


@over("ARCS")
def rank(x: Model, i: int, j: int) -> Row:
    """Ranks rise along arcs (Miller, Tucker and Zemlin), which forbids subtours that take no time."""
    if not (i and j):
        return Constraint.Skip
    return x.R[j] >= x.R[i] + 1 - len(x.J) * (1 - quicksum(x.X[i, j, m] for m in x.M))


@over("M")
def machine_span(x: Model, m: int) -> Row:
    """(3.8), with the factor X that the print lacks, and (3.20)."""
    return quicksum(x.given.step(i, j, m) * x.X[i, j, m] for i, j in x.ARCS) <= x.Cmax


@over("J", "M")
def last_end(x: Model, j: int, m: int) -> Row:
    """The makespan covers each end and final setup.

    Where machines can stand idle, a span is more than the sum of its times.
    """
    return end_on(x, j, m) + x.given.s[j][0][m] * x.X[j, 0, m] <= x.Cmax


@over("DATED", "ENDS")
def tardiness(x: Model, j: int, m: int) -> Row:
    """(3.1), (3.21). The bounds of T state (3.11) and (3.22)."""
    return x.T[j] >= end_on(x, j, m) - x.given.d[j]


@over("DATED", "ENDS")
def lateness(x: Model, j: int, m: int) -> Row:
    """No job is later than Lmax."""
    return x.Lmax >= end_on(x, j, m) - x.given.d[j]


@over("DATED", "ENDS")
def greatest_tardiness(x: Model, j: int, m: int) -> Row:
    """No job is later than Tmax, which is at least 0."""
    return x.Tmax >= end_on(x, j, m) - x.given.d[j]


@over("DATED", "ENDS")
def tardy(x: Model, j: int, m: int) -> Row:
    """U[j] is 1 if j is late."""
    end, due = end_on(x, j, m), x.given.d[j]
    return end <= due + max(0, end.ub - due) * x.U[j]


@over("J")
def window(x: Model, j: int) -> Row:
    """A window that is empty makes the model infeasible. The bounds of C state all the others."""
    return quicksum(assigned(x, j, m) for m in x.M) <= 0 if x.given.latest[j] < x.given.earliest[j] else Constraint.Skip


def hold_fixed(x: Model) -> list[Row]:
    """Fixed jobs keep their machines, and their order among themselves. Those that must stand last do."""
    rows = [x.X[o + 1, 0, x.given.task.reference.machine[o]] == 1 for o in x.given.task.last]
    for m, chain in enumerate(x.given.chains):
        rows += [assigned(x, j, m) == 1 for j in chain]
        for i, j in pairwise(chain):
            # Times cannot order jobs that may take none; ranks can.
            rows.append(x.R[j] >= x.R[i] + 1 if x.given.instant else end_on(x, j, m) >= end_on(x, i, m) + 1)
    return rows
