"""Started work that waits for its machine, because other started work runs there."""

from changeover.core.problems.derived.remaining import in_state
from changeover.core.problems.parts.progress import STARTED
from changeover.core.problems.problem import Problem
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.working_time import Calendar


def waiting_work(problem: Problem, plan: Schedule, now: int) -> list[str]:
    """The started operations that had started when the plan was made, and that do not have their machine at `now`.

    A plain solve puts such operations one after another, each for its time left, so their reports do not say that
    they run at once. The machine goes to any other started work, or else to the one that the plan has begun last.
    """
    started = {operation.name: operation for operation in in_state(problem, STARTED)}
    lines: dict[str, list[Entry]] = {}
    for entry in plan:
        if entry.operation in started:
            lines.setdefault(entry.machine, []).append(entry)
    waiting: list[str] = []
    for machine in problem.machines:
        line = lines.get(machine.name, [])
        if len(line) < 2 or machine.shares_time:
            continue
        calendar = Calendar(machine.downtime)
        resumed = [
            entry
            for entry in line
            if not entry.past and not entry.progress
            if calendar.working(entry.start, entry.end)
            < (started[entry.operation].in_mode(entry.mode).duration_on(machine.name) or 0)
        ]
        if len(resumed) == len(line):
            begun = [entry for entry in resumed if entry.start < now]
            resumed.remove(begun[-1] if begun else resumed[0])
        waiting += (entry.operation for entry in resumed)
    return waiting
