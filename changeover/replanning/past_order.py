"""What the past has decided about the one order of the jobs, under `same_order`."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.schedules.schedule import Entry, leaves_no_trace


class PastOrder(NamedTuple):
    """The open jobs that each open job has to follow, and the machines that are left to each operation."""

    follows: dict[str, set[str]]
    machines: dict[str, list[str]]


def past_order(data: Indexed, kept: Mapping[str, Entry], open_jobs: Collection[str]) -> PastOrder:
    """A job follows all that have been on a machine which it may still use, unless it is already ahead of one."""
    problem, graph, left = data.problem, nx.DiGraph(), dict[str, list[str]]()
    graph.add_nodes_from(job.name for job in problem.jobs)
    lines = {k: _past_jobs(data, kept, k) for k, unlimited in enumerate(data.unlimited) if not unlimited}
    graph.add_edges_from(pair for jobs in lines.values() for pair in pairwise(jobs))
    for k, jobs in ((k, jobs) for k, jobs in lines.items() if jobs):
        ahead = nx.ancestors(graph, jobs[-1])
        for o, own in enumerate(problem.operations):
            if own.name in kept or data.duration[o, k] == INELIGIBLE:
                continue
            if own.jobs[0] not in ahead:
                graph.add_edge(jobs[-1], own.jobs[0])
                continue
            eligible = [
                m.name for m, time in zip(problem.machines, data.duration[o], strict=True) if time != INELIGIBLE
            ]
            machines = left.get(own.name, eligible)
            left[own.name] = [name for name in machines if name != problem.machines[k].name] or machines
    return PastOrder(_among(graph, open_jobs), left)


def _past_jobs(data: Indexed, kept: Mapping[str, Entry], k: int) -> list[str]:
    machine, numbers = data.problem.machines[k].name, data.operation_number
    there = (own for own in kept.values() if own.machine == machine and own.operation in numbers)
    known = (own for own in there if not leaves_no_trace(own, int(data.duration[numbers[own.operation], k])))
    in_turn = sorted(known, key=lambda own: (own.start, own.end))
    return [data.problem.operations[numbers[own.operation]].jobs[0] for own in in_turn]


def _among(graph: nx.DiGraph, open_jobs: Collection[str]) -> dict[str, set[str]]:
    """Each open job's nearest open ancestors. Jobs that the past has in a circle have no order among themselves."""
    circles = nx.condensation(graph)
    passed_on, follows = dict[int, set[str]](), dict[str, set[str]]()
    for circle in nx.topological_sort(circles):
        before = {job for other in circles.predecessors(circle) for job in passed_on[other]}
        members = {job for job in circles.nodes[circle]["members"] if job in open_jobs}
        follows |= dict.fromkeys(members, before)
        passed_on[circle] = members or before
    return follows
