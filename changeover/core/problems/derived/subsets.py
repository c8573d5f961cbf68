"""The problem of the jobs that are accepted."""

from collections.abc import Collection
from dataclasses import replace

from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem


def accepted(data: Indexed, rejected: Collection[int]) -> tuple[Problem, list[int]]:
    """The problem without some jobs, in which no other is optional; and the numbers that its operations have here.

    At least one job must be left.
    """
    problem, left_out = data.problem, data.left_out(rejected)
    kept = [o for o in range(len(data.release)) if o not in left_out]
    if not data.optional and not rejected:
        return problem, kept
    jobs = tuple(replace(job, rejection_cost=None) for j, job in enumerate(problem.jobs) if j not in rejected)
    served, names = {job.name for job in jobs}, {problem.operations[o].name for o in kept}
    operations = tuple(problem.operations[o].among(served, names) for o in kept)
    if commitments := problem.commitments:
        pins = {name: start for name, start in commitments.pins.items() if name in names}
        places = {name: place for name, place in commitments.places.items() if name in names}
        commitments = replace(commitments, pins=pins, places=places)
    return replace(problem, jobs=jobs, operations=operations, commitments=commitments), kept
