"""Building a schedule by appending operations to machines, under every rule that a plant has."""

from changeover.kernels.compiling import inline
from changeover.kernels.plant import Plant, StructuredArray, records
from changeover.kernels.timing import enter_batch, finish_at, setup_start


def new_fronts(plant: Plant) -> StructuredArray:
    """For each machine, how its sequence ends. `began` is the earliest start of its last batch's first setup."""
    fields = ("end", "family", "filled", "began", "stop", "length", "setups")
    return records(len(plant.machines), **dict.fromkeys(fields, "i8"))


@inline
def clear(plant: Plant, fronts: StructuredArray) -> None:
    """Empty every machine."""
    for machine in range(len(fronts)):
        front, given = fronts[machine], plant.machines[machine]
        front.end, front.family, front.stop = given.available, given.start, given.stops
        front.filled = front.began = front.length = front.setups = 0


@inline
def _appended(
    plant: Plant, front: StructuredArray, machine: int, operation: int, ready: int
) -> tuple[int, int, int, int, bool, int]:
    """The end, the cursor, the setup and its earliest start, whether it opens a batch, and that batch's load.

    A batch also breaks where joining it would make its first setup wait longer.
    """
    release = plant.operations[operation].release
    waits = plant.setups_wait and release > front.began
    setup, opens, filled = enter_batch(plant, machine, front.family, front.filled, operation, waits)
    free = setup_start(plant.setups_wait, front.end, max(release, ready))
    end, stop = finish_at(plant, machine, operation, free, setup, front.stop, ready)
    return end, stop, setup, free, opens, filled


@inline
def end_if_appended(plant: Plant, fronts: StructuredArray, machine: int, operation: int, ready: int) -> int:
    """The end that an operation would have if it were appended to a machine, and its predecessors end at `ready`."""
    return _appended(plant, fronts[machine], machine, operation, ready)[0]


@inline
def append(
    plant: Plant, fronts: StructuredArray, machine: int, operation: int, ready: int, places: StructuredArray
) -> None:
    """Put an operation at the end of a machine."""
    front, row, place = fronts[machine], plant.operations[operation], places[operation]
    front.end, front.stop, setup, free, opens, front.filled = _appended(plant, front, machine, operation, ready)
    place.opens = opens and plant.setups_wait and row.release > front.began
    if opens:
        front.began = free
    front.family = row.family
    front.setups += setup
    front.length += 1
    place.machine, place.position = machine, front.length
