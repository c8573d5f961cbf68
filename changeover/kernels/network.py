"""What the precedence graph says about jobs and operations, whatever the schedule."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.problem import has_money
from changeover.core.schedules.measures import earliness_weights, job_table
from changeover.core.schedules.timing import pinned_end
from changeover.kernels.plant import NEVER, Plant, StructuredArray, records


class Network(NamedTuple):
    """A job's final operations are those without a successor in the job. The last of them to end completes it."""

    jobs: StructuredArray
    """Dates, weights, and a range of `finals`. Behind the problem's jobs, each pin is one: `pinned` by a deadline."""
    finals: Integers
    completed: Integers
    """The jobs of which operation o is a final one are `completed[first_completed[o]:first_completed[o + 1]]`."""
    first_completed: Integers
    owner: Integers
    """By operation: the first of its jobs."""


def new_network(data: Indexed) -> Network:
    """The network of a problem."""
    jobs_of, successors = data.jobs_of, data.successors
    finals = [
        [o for o in own if all(j not in jobs_of[successor] for successor in successors[o])]
        for j, own in enumerate(data.operations_of)
    ]
    finals += [[o] for o in data.pins]
    numbers = dict.fromkeys(("due", "deadline", "weight", "earliness_weight"), "i8")
    jobs = records(len(finals), **numbers, first_final="i4", last_final="i4", pinned="?")
    own, pins = np.split(jobs, [len(data.problem.jobs)])
    own["weight"], own["due"], own["deadline"] = job_table(data.problem)
    own["earliness_weight"] = earliness_weights(data.problem) if has_money(data.problem) else 0
    pins["pinned"], pins["due"], pins["deadline"] = True, NEVER, [pinned_end(data, o) for o in data.pins]
    counts = [len(own) for own in finals]
    jobs["last_final"] = np.cumsum(counts)
    jobs["first_final"][1:] = jobs["last_final"][:-1]
    flat = np.array([o for own in finals for o in own], np.int64)
    by_operation = np.argsort(flat, kind="stable")
    completed = np.repeat(np.arange(len(jobs)), counts)[by_operation]
    first_completed = np.searchsorted(flat[by_operation], np.arange(len(jobs_of) + 1))
    return Network(jobs, flat, completed, first_completed, np.array([own[0] for own in jobs_of], np.int64))


def shortest_durations(plant: Plant) -> Integers:
    """The duration of each operation on its fastest machine."""
    return plant.duration[np.arange(len(plant.fastest)), plant.fastest[:, 0]]


def typical_duration(plant: Plant) -> float:
    """The unit of time in which the search's settings are given: an operation and half a changeover, on average."""
    tables = plant.words if len(plant.words) else plant.bytes
    sample = tables[:: 1 + 2 * (len(tables) // 200_000)]
    return max(1.0, float(shortest_durations(plant).mean() + sample.mean() / 2))
