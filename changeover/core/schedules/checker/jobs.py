"""The checker's account of the jobs: their deadlines, and the measures."""

from changeover.core.problems.parts.objective import COST, EARLINESS
from changeover.core.problems.problem import has_money
from changeover.core.schedules.checker.audit import Audit
from changeover.core.schedules.schedule import DONE


def measured(audit: Audit) -> dict[str, int]:
    """The measures, once every machine is audited. Missed deadlines are added to the violations."""
    completion: dict[str, int] = {}
    unfinished: set[str] = set()
    for name, entry in audit.placed.items():
        for served in audit.operations[name].jobs:
            completion[served] = max(entry.end, completion.get(served, entry.end))
            if entry.past != DONE:
                unfinished.add(served)
    jobs = (job for job in audit.problem.jobs if job.name in completion and job.name not in audit.rejected)
    done = [(job, completion[job.name]) for job in jobs]
    for job, end in done:
        if job.deadline is not None and end > job.deadline and job.name in unfinished:
            text = f"is complete at {audit.when(end)}, after its deadline at {audit.when(job.deadline)}"
            audit.fail("deadline", job.name, text)
    lateness = [(job.weight, end - job.due) for job, end in done if job.due is not None]
    measures = {
        "makespan": audit.makespan,
        "total_tardiness": sum(weight * late for weight, late in lateness if late > 0),
        "total_completion": sum(job.weight * end for job, end in done),
        "max_lateness": max((late for _, late in lateness), default=0),
        "tardy_jobs": sum(weight for weight, late in lateness if late > 0),
        "total_setup": audit.total_setup,
    }
    if any("max_tardiness" in level for level in audit.problem.objective):
        measures["max_tardiness"] = max((late for _, late in lateness if late > 0), default=0)
    return measures | {EARLINESS: _earliness(audit), COST: _cost(audit)} if has_money(audit.problem) else measures


def _earliness(audit: Audit) -> int:
    """A job is ready when its work ends. It gets no less early by stating an end inside a stop, or behind it."""
    ready: dict[str, int] = {}
    for name, entry in audit.placed.items():
        end = entry.end if entry.past else audit.worked(entry)[1]
        for served in audit.operations[name].jobs:
            ready[served] = max(end, ready.get(served, end))
    jobs = (job for job in audit.problem.jobs if job.name in ready and job.name not in audit.rejected)
    return sum(job.earliness_weight * max(0, job.due - ready[job.name]) for job in jobs if job.due is not None)


def _cost(audit: Audit) -> int:
    work = sum(audit.operations[name].in_mode(e.mode).cost_on(e.machine) for name, e in audit.placed.items())
    return (
        work
        + audit.changeover_cost
        + sum(job.rejection_cost or 0 for job in audit.problem.jobs if job.name in audit.rejected)
    )
