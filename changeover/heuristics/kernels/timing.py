"""The timing rule around downtime, at a cost that does not grow with the number of stops.

A stop knows the working time before it (`worked`), the `gap` behind it, the next stop with a `longer` gap, and its
machine's `last` stop. Callers carry a cursor: a stop of the machine that is not past the first one still to end.
"""

from changeover.heuristics.kernels.compiling import inline, routine
from changeover.heuristics.kernels.plant import Plant, Records


@inline
def _seek(stops: Records, stop: int, time: int, by_work: bool) -> int:
    """The first stop from this one that ends after `time`; or if `by_work`, that has this much work before it."""
    low, high, stride = stop, stops[stop].last, 1
    while low < high:
        probe = min(low + stride - 1, (low + high) >> 1)
        if stops[probe].worked >= time if by_work else stops[probe].end > time:
            high = probe
        else:
            low, stride = probe + 1, 2 * stride
    return low


@inline
def _pause(stops: Records, stop: int, ready: int, length: int) -> tuple[int, int]:
    """The end of work that pauses, and the cursor."""
    stop = _seek(stops, stop, ready, False)
    if length == 0:
        return ready, stop
    worked = stops[stop].worked + min(0, ready - stops[stop].begin) + length
    stop = _seek(stops, stop, worked, True)
    return stops[stop].begin - (stops[stop].worked - worked), stop


@routine
def _around(
    stops: Records, stop: int, free: int, setup: int, release: int, duration: int, pausable: bool
) -> tuple[int, int]:
    prepared, stop = _pause(stops, stop, free, setup)
    ready = max(prepared, release)
    if pausable and duration:
        return _pause(stops, stop, ready, duration)
    stop = _seek(stops, stop, ready, False)
    if ready + duration > stops[stop].begin:
        while stops[stop].gap < duration:
            stop = stops[stop].longer
        ready, stop = stops[stop].end, stop + 1
    return ready + duration, stop


@inline
def finish_work(
    stops: Records, stop: int, free: int, setup: int, release: int, duration: int, pausable: bool
) -> tuple[int, int]:
    """The end of work that may start at `release`, behind a setup that may start at `free`, and the cursor."""
    end = max(free + setup, release) + duration
    if end <= stops[stop].begin:
        return end, stop
    return _around(stops, stop, free, setup, release, duration, pausable)


@inline
def finish_at(
    plant: Plant, machine: int, operation: int, free: int, setup: int, stop: int, ready: int
) -> tuple[int, int]:
    """The end of an operation if its setup may start at `free` and its predecessors end at `ready`, and the cursor."""
    row, duration = plant.operations[operation], plant.duration[operation, machine]
    return finish_work(plant.stops, stop, free, setup, max(row.release, ready), duration, row.pausable)


@inline
def working_from(plant: Plant, stop: int, time: int) -> int:
    """The first moment from `time` at which a machine is not down."""
    stop = _seek(plant.stops, stop, time, False)
    return plant.stops[stop].end if plant.stops[stop].begin <= time else time


@routine
def to_working_time(stops: Records, stop: int, time: int) -> int:
    """How long a machine has been up by `time`."""
    stop = _seek(stops, stop, time, False)
    return stops[stop].worked + min(0, time - stops[stop].begin)


@routine
def to_clock_time(stops: Records, stop: int, worked: int) -> int:
    """The first time by which a machine has been up for so long."""
    stop = _seek(stops, stop, worked, True)
    return stops[stop].begin - (stops[stop].worked - worked)


@routine
def unbroken_end(stops: Records, stop: int, start: float, duration: int) -> float:
    """In working time: the end of work that cannot pause, and may begin at `start`."""
    stop = _seek(stops, stop, int(start) + 1, True)
    if start + duration <= stops[stop].worked:
        return start + duration
    while stops[stop].gap < duration:
        stop = stops[stop].longer
    return float(stops[stop].worked + duration)
