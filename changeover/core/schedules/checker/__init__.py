"""The independent checker: it reads the stated times and recomputes every rule and measure.

It works on names and shares no arithmetic with the timing, the kernels or the models, so that a slip in one of those
cannot hide itself here.
"""

from collections.abc import Iterable

from changeover.core import values
from changeover.core.problems.derived.calendars import covering
from changeover.core.problems.parts.objective import evaluate
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.schedules.checker import links
from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.checker.jobs import measured
from changeover.core.schedules.checker.machines import walk
from changeover.core.schedules.checker.order import same_order
from changeover.core.schedules.checker.stock import stocks
from changeover.core.schedules.checker.verdict import Verdict as Verdict
from changeover.core.schedules.checker.verdict import Violation as Violation
from changeover.core.schedules.schedule import Entry, rejected_in, require_entries


def check(problem: Problem, schedule: Iterable[Entry], rejected: Iterable[str] | None = None) -> Verdict:
    """Check a schedule against every rule of a problem, and compute its measures.

    An entry that is `past` is fact. It breaks no rule, but binds what follows it. A result's schedule knows the jobs
    that are `rejected`. Where those are not stated, they are the optional jobs that lack an operation.
    An operation that reports itself finished may be left out, and one that has started may take only its time left.
    """
    require_problem(problem)
    entries = require_entries(schedule)
    if problem.shifts:
        finals = (int(setups.final.max()) for setups in problem.setups if setups.final is not None)
        problem = covering(problem, max((entry.end for entry in entries), default=0), max(finals, default=0))
    audit = Audit(problem, entries)
    audit.reject(entries, rejected_in(entries) if rejected is None else values.names(rejected, "rejected"))
    rows = audit.place(entries)
    for machine in problem.machines:
        walk(audit, machine, rows[machine.name])
    audit.resources()
    stocks(audit)
    links.same_machines(audit)
    links.across_the_present(audit, entries)
    sequences = [row for name, row in rows.items() if not audit.machines[name].unlimited]
    links.circles(audit, sequences)
    if problem.same_order:
        same_order(audit, sequences)
    measures = measured(audit)
    left_out = tuple(job.name for job in problem.jobs if job.name in audit.rejected)
    return Verdict(tuple(audit.violations), measures, evaluate(problem.objective, measures), left_out)
