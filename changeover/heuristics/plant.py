"""A parallel-machine problem as kernels read it: each job is one operation, and operations are independent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from changeover.core.indexed import INELIGIBLE, NO_FAMILY, Indexed, Integers
from changeover.core.objective import MEASURES
from changeover.heuristics.compiling import inline, wide

Records = Any
"""A structured array. Kernels read its fields as attributes, which numpy's types cannot express."""

NEVER = 2**60
"""The due date of a job that has none."""


def records(shape: int | tuple[int, ...], **fields: str) -> Records:
    """A zeroed structured array."""
    return np.zeros(shape, np.dtype(list(fields.items()), align=True))


class Plant(NamedTuple):
    """One more operation than the problem has stands for a machine's end: its setup is the final one."""

    operations: Records
    """release, due, weight, family, and how many machines are eligible."""
    machines: Records
    """available, the offset of its setup table, and the family that stands for its start."""
    duration: Integers
    fastest: NDArray[np.uint16]
    """For each operation its eligible machines, by rising duration."""
    bytes: NDArray[np.uint8]
    """Setup tables, each followed by its transpose. Reading them bounds the speed, so bytes serve where they can."""
    words: NDArray[np.int32]
    """The tables where a setup does not fit a byte; otherwise empty."""
    width: int
    objective: Integers
    """Levels × measures: the coefficients."""


@inline
def setup(plant: Plant, machine: int, before: int, family: int) -> int:
    """The setup from one family to another."""
    return _cell(plant, plant.machines[machine].table + before * plant.width + family)


@inline
def setup_into(plant: Plant, machine: int, before: int, family: int) -> int:
    """The same as `setup`, but from adjacent memory when `before` varies."""
    return _cell(plant, plant.machines[machine].table + (plant.width + family) * plant.width + before)


@inline
def _cell(plant: Plant, index: int) -> int:
    return int(wide(plant.words[index]) if len(plant.words) else wide(plant.bytes[index]))


def build(data: Indexed) -> Plant:
    """Lay a problem out for the kernels."""
    problem = data.problem
    count, machine_count = data.duration.shape
    families = len(problem.families) if problem.setups else 1
    jobs = [problem.jobs[served[0]] for served in data.jobs_of]

    operations = records(count + 1, release="i8", due="i8", weight="i8", family="u4", eligible="i4")
    operations["release"][:-1] = data.release
    operations["due"] = [NEVER if job.due is None else job.due for job in jobs] + [NEVER]
    operations["weight"][:-1] = [job.weight for job in jobs]
    operations["family"][:-1] = np.maximum(data.family, 0) if problem.setups else 0
    operations["family"][-1] = families
    operations["eligible"][:-1] = (data.duration != INELIGIBLE).sum(axis=1)
    # INELIGIBLE is the largest of all numbers when it is read without its sign.
    fastest = np.argsort(data.duration.view(np.uint64), axis=1, kind="stable").astype(np.uint16)

    machines = records(machine_count, available="i8", table="i8", start="u4")
    machines["available"] = [machine.available_from for machine in problem.machines]
    tables, width = _tables(data, families, machines)
    small = tables if tables.dtype == np.uint8 else np.zeros(0, np.uint8)
    large = tables if tables.dtype == np.int32 else np.zeros(0, np.int32)
    duration = np.vstack([data.duration, np.zeros(machine_count, np.int64)])
    objective = np.array([[level.get(measure, 0) for measure in MEASURES] for level in problem.objective], np.int64)
    return Plant(operations, machines, duration, fastest, small, large, width, objective)


def _tables(data: Indexed, families: int, machines: Records) -> tuple[NDArray[Any], int]:
    """Square tables over the families, then "none" (the initial and final setups), then each initial family."""
    held = sorted({f for f, times in zip(data.initial_family, data.setups, strict=True) if times and f != NO_FAMILY})
    width = families + 1 + len(held)
    largest = max((int(table.max()) for entry in data.problem.setups for table in entry.tables().values()), default=0)
    number = {key: k for k, key in enumerate(dict.fromkeys(map(id, data.setups)))}
    tables = np.zeros((len(number), 2, width, width), np.uint8 if largest < 256 else np.int32)
    filled = set()
    for k, times in enumerate(data.setups):
        start = families
        machines["table"][k] = number[id(times)] * 2 * width * width
        if times is not None:
            table, transpose = tables[number[id(times)]]
            if id(times) not in filled:
                filled.add(id(times))
                table[:families, :families] = times.matrix
                table[:families, families] = times.final
                # Without a capacity, a batch breaks exactly where that is quicker.
                table[range(families), range(families)] = np.minimum(times.matrix.diagonal(), times.restart)
                transpose[:] = table.T
            if data.initial_family[k] != NO_FAMILY:
                start += 1 + held.index(data.initial_family[k])
            table[start, :families] = transpose[:families, start] = data.first_setups(k)
        machines["start"][k] = start
    return tables.reshape(-1), width
