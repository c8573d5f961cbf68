"""A problem as a graph for each group of identical machines, in which a sequence is a path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.problems.indexed import Integers
from changeover.core.schedules.measures import job_table
from changeover.models.preprocessing.assignments import FAR
from changeover.models.preprocessing.relaxed import Relaxed


class Graph(NamedTuple):
    """The nodes are operations, and a last one for both ends of the machine, which the vectors leave out."""

    step: Integers
    """From one node's end to the next one's: the setup and the duration."""
    charge: Integers
    """What an arc costs."""
    earliest: Integers
    latest: Integers
    """Limits on an operation's end."""
    due: Integers
    weight: Integers
    """An operation's cost for each unit of time by which it ends after its due date."""


class Group(NamedTuple):
    """Machines that differ in name alone."""

    machines: list[int]
    operations: Integers
    family: Integers
    release: Integers
    """By node: its operation, the family by which alone it is set up, and its earliest start."""
    graph: Graph


class Limits(NamedTuple):
    """What a schedule may take at most."""

    makespan: int
    cost: int


def groups_of(relaxed: Relaxed, by_tardiness: bool) -> list[Group]:
    """The groups of like machines in a problem whose jobs are independent operations.

    A group's cost is the weighted tardiness, or nothing.
    """
    data, jobs = relaxed.data, job_table(relaxed.data.problem)
    job, groups = np.array([own[0] for own in data.jobs_of]), []
    for machines in relaxed.assignments.alike(np.unique(relaxed.assignments.machine)):
        k = machines[0]
        operations = np.flatnonzero(relaxed.eligible[:, k])
        step, own = relaxed.steps(k, operations), job[operations]
        step[-1, :-1] += relaxed.available[k]
        earliest = data.release[operations] + data.duration[operations, k]
        graph = Graph(
            step, np.zeros_like(step), earliest, jobs.deadline[own], jobs.due[own], jobs.weight[own] * by_tardiness
        )
        family = data.family[operations] * (data.setups[k] is not None)
        groups.append(Group(machines, operations, family, data.release[operations], graph))
    return groups


def within(group: Group, limits: Limits) -> Group:
    """The group with the windows that the limits leave. An arc that costs too much costs just that."""
    graph = group.graph
    affordable = np.where(graph.weight > 0, graph.due + limits.cost // np.maximum(1, graph.weight), limits.makespan)
    latest = np.minimum(np.minimum(graph.latest, affordable), limits.makespan)
    graph = graph._replace(latest=latest, charge=np.minimum(graph.charge, limits.cost + 1))
    if not (graph.weight * (graph.due < latest)).any():
        graph = graph._replace(step=_in_order_within_families(group, latest))
    return only(group._replace(graph=graph), np.maximum(graph.earliest, graph.step[:, :-1].min(axis=0)) <= latest)


def _in_order_within_families(group: Group, latest: Integers) -> Integers:
    """The steps without those to an operation of the same family whose window neither opens nor closes later.

    Two such neighbours can change places at no cost, and with no later end.
    """
    rank = np.argsort(np.lexsort((group.release, latest)))
    is_before = (rank < rank[:, None]) & (group.release <= group.release[:, None])
    step = group.graph.step.copy()
    step[:-1, :-1][is_before & (group.family == group.family[:, None])] = FAR
    return step


def only(group: Group, kept: NDArray[np.bool_]) -> Group:
    """The group without some of its nodes."""
    if kept.all():
        return group
    nodes = np.append(np.flatnonzero(kept), len(kept))
    arcs, graph = np.ix_(nodes, nodes), group.graph
    vectors = (vector[kept] for vector in graph[2:])
    graph = Graph(graph.step[arcs], graph.charge[arcs], *vectors)
    return Group(group.machines, group.operations[kept], group.family[kept], group.release[kept], graph)


def mirrored(graph: Graph, makespan: int) -> Graph:
    """The same paths from their ends, in time that runs back from the makespan. Tardiness is free there."""
    return Graph(
        np.ascontiguousarray(graph.step.T),
        np.ascontiguousarray(graph.charge.T),
        makespan - graph.latest,
        makespan - graph.earliest,
        graph.due,
        np.zeros_like(graph.weight),
    )
