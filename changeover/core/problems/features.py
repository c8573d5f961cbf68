"""The features that a problem can use and a method can declare."""

from changeover.core.problems.parts.items import PARALLEL
from changeover.core.problems.parts.objective import COST, EARLINESS, MEASURES, REGULAR
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import Problem
from changeover.core.problems.validation.demands import most_held
from changeover.core.problems.validation.supplies import scarce

RULES = {
    "eligibility": "operations that only some machines can run",
    "alternatives": "operations that more than one machine can run",
    "unrelated": "durations that depend on the machine",
    "setups": "setup times",
    "weights": "job weights",
    "releases": "release dates",
    "availability": "machines that become available later",
    "capacities": "batch capacities",
    "non_anticipatory": "non-anticipatory setups",
    "downtime": "machine downtime",
    "deadlines": "hard deadlines",
    "precedence": "precedence between operations",
    "assembly": "operations with several predecessors or successors",
    "multi_operation_jobs": "jobs of several operations",
    "shared_operations": "operations that serve several jobs",
    "min_lags": "least waits between operations",
    "max_lags": "longest waits between operations",
    "resources": "crews or tools that can run short",
    "parallel_batches": "ovens, whose batches run as one",
    "one_of": "a choice among people or tools",
    "pauses": "work that pauses for its people",
    "modes": "several ways to do an operation",
    "held_machines": "machines that are held until the next step",
    "same_machine": "operations that must share a machine",
    "same_order": "one order of the jobs on all machines",
    "unlimited": "machines that take any number of operations at once",
    "forbidden_changeovers": "families that may not follow each other",
    "unbroken_setups": "setups that cannot pause",
    "materials": "materials that can run short",
    "overlaps": "lots that move on in parts",
    "optional_jobs": "jobs that may be rejected",
}
REQUESTS = {
    "start": "a schedule to start from",
    "fixed": "holding a part of the start fixed",
    "extend": "constraints or goals of your own",
    "pins": "operations that keep their machine and start",
    "move_cost": "a price for each moved operation, which --move-cost 0 removes",
}
WISHES = {"just_in_time": "jobs that are to begin no sooner than needed"}
"""What the pipeline sees to, by handing a method other problems."""
COMMITMENTS = frozenset({"pins", "move_cost"})
EVERYTHING = frozenset(RULES) | frozenset(REQUESTS) | frozenset(WISHES) | frozenset(MEASURES)
PARALLEL_MACHINES = frozenset(
    {"eligibility", "alternatives", "unrelated", "setups", "weights", "releases", "availability", *REGULAR}
)
MIP_PROBLEMS = PARALLEL_MACHINES | {"deadlines"}
SEQUENCED = MIP_PROBLEMS - set(REGULAR) | {"makespan", "total_tardiness"}
PLAIN_MAKESPAN = PARALLEL_MACHINES - set(REGULAR) - {"releases"} | {"makespan"}
PLAIN_TARDINESS = frozenset({"alternatives", "weights", "total_tardiness"})
COMPOUND_JOBS = frozenset({"multi_operation_jobs", "shared_operations"})
BATCHES = COMPOUND_JOBS | {"capacities", "non_anticipatory"}
BATCHED_COMPLETION = PARALLEL_MACHINES - set(REGULAR) | BATCHES | {"total_completion"}
JOB_SHOPS = COMPOUND_JOBS | {"eligibility", "weights", "releases", "precedence", "makespan"}
SHOPS = JOB_SHOPS | {"alternatives", "unrelated"}
GENERAL_TIMING = BATCHES | {"downtime", "precedence"}
"""With any of these, a change on a machine no longer shifts the operations behind it, and their cost, rigidly."""
COUPLING = frozenset(
    {"resources", "max_lags", "parallel_batches", "one_of", "pauses", "modes", "held_machines", "same_machine"}
    | {"unlimited", "forbidden_changeovers", "unbroken_setups", "materials", "overlaps", "same_order"}
)
"""With any of these, not every order on the machines is a schedule in which work waits for what stands before it."""
MONEY = frozenset({EARLINESS, COST, "optional_jobs"})

_SCANNED, _MOST_HELD = "_features_of_operations", "_most_held"


def features(problem: Problem) -> frozenset[str]:
    """The rules that a problem uses, and the measures of its objective.

    What takes a pass over all operations is kept in the problem, and passes to its `amended` copies.
    """
    if _SCANNED not in vars(problem):
        vars(problem)[_SCANNED] = _of_operations(problem)
    machines, given = problem.machines, problem.commitments
    used = {
        "setups": problem.setups,
        "availability": any(machine.available_from for machine in machines),
        "capacities": any(machine.capacity is not None for machine in machines),
        "downtime": any(machine.downtime for machine in machines) or problem.shifts is not None,
        "resources": scarce_resources(problem),
        "parallel_batches": any(machine.batching == PARALLEL for machine in machines),
        "one_of": any(entry.one_of for entry in problem.setups),
        "pauses": any(resource.pauses for resource in scarce_resources(problem)),
        "unlimited": any(machine.unlimited for machine in machines),
        "forbidden_changeovers": any(entry.forbidden is not None for entry in problem.setups),
        "unbroken_setups": not all(entry.pausable for entry in problem.setups),
        "same_order": problem.same_order,
        "just_in_time": problem.just_in_time is not None,
        "pins": given and given.pins,
        "move_cost": given and given.places,
    }
    scanned: frozenset[str] = vars(problem)[_SCANNED]
    return scanned.union((name for name, there in used.items() if there), *problem.objective)


def decides_times(problem: Problem) -> bool:
    """Whether the machines' orders leave times or jobs open, so that a method has to hand those in too."""
    return bool(features(problem) & (COUPLING | MONEY))


def scarce_resources(problem: Problem) -> list[Resource]:
    """The resources that can run short. Methods need not know the others."""
    if not problem.resources:
        return []
    if _MOST_HELD not in vars(problem):
        vars(problem)[_MOST_HELD] = most_held(problem.machines, problem.operations, problem.setups)
    most, weekly = vars(problem)[_MOST_HELD], problem.shifts.resources if problem.shifts else {}
    return [r for r in problem.resources if most.get(r.name, 0) > (0 if r.name in weekly else min(r.capacities()))]


def _of_operations(problem: Problem) -> frozenset[str]:
    machines, jobs, operations = problem.machines, problem.jobs, problem.operations
    before = [name for operation in operations for name in operation.after]
    lags = [lag for operation in operations if operation.lags for lag in operation.lags.values()]
    used = {
        "eligibility": any(not isinstance(o.duration, int) and len(o.duration) < len(machines) for o in operations),
        "unrelated": any(not isinstance(o.duration, int) and len(set(o.duration.values())) > 1 for o in operations),
        "alternatives": len(machines) > 1
        and any(isinstance(o.duration, int) or len(o.duration) > 1 for o in operations),
        "weights": any(job.weight != 1 for job in jobs),
        "releases": any(o.release for o in operations),
        # The rule only makes a setup wait for a release or a predecessor.
        "non_anticipatory": problem.setup_rule == "non_anticipatory"
        and bool(problem.setups)
        and any(o.release or o.after for o in operations),
        "deadlines": any(job.deadline is not None for job in jobs),
        "optional_jobs": any(job.rejection_cost is not None for job in jobs),
        "precedence": bool(before),
        "min_lags": any(lag.min for lag in lags),
        "max_lags": any(lag.max is not None for lag in lags),
        "overlaps": any(lag.transfer for lag in lags),
        "materials": scarce(problem.materials, operations),
        "one_of": any(work.one_of for o in operations if o.one_of or o.modes for work in o.works),
        "modes": any(o.modes for o in operations),
        "held_machines": bool(before) and not {o.name for o in operations if o.held_until}.isdisjoint(before),
        "same_machine": any(o.same_machine_as for o in operations),
        "assembly": any(len(o.after) > 1 for o in operations) or len(before) > len(set(before)),
        "multi_operation_jobs": sum(len(o.jobs) for o in operations) > len(jobs),
        "shared_operations": any(len(o.jobs) > 1 for o in operations),
    }
    return frozenset(name for name, there in used.items() if there)


def describe(feature: str) -> str:
    """A feature by its name and in words."""
    words = (RULES | REQUESTS | WISHES).get(feature)
    return f"{feature} ({words})" if words else f"the measure {feature}"
