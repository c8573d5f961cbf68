"""When an operation starts and ends: the one rule of all kernels that take general problems.

`enter_batch` gives its setup, `setup_start` when that may begin, and `finish_work` its end around downtime.
Specialists whose features rule downtime out stop at `plain_end`.

A stop knows the working time before it (`worked`), the `gap` behind it, the next stop with a `longer` gap, and its
machine's `last` stop. Callers carry a cursor: a stop of the machine that is not past the first one still to end. So
the cost does not grow with the number of stops.
"""

from changeover.kernels.compiling import inline, routine
from changeover.kernels.plant import Plant, StructuredArray, setup


@inline
def batch_setup(plant: Plant, machine: int, before: int, family: int, breaks: bool) -> tuple[int, bool]:
    """The setup, and whether it opens a batch: at a new family, if it `breaks`, or if a restart costs nothing extra."""
    least = setup(plant, machine, before, family)
    if before != family:
        return least, True
    restart = plant.restarts[plant.machines[machine].restarts + family]
    return restart if breaks else least, breaks or restart == least


@inline
def enter_batch(
    plant: Plant, machine: int, before: int, filled: int, operation: int, breaks: bool
) -> tuple[int, bool, int]:
    """An operation's setup behind a batch of this family and load, whether it opens another batch, and the new load."""
    row = plant.operations[operation]
    full = filled + row.size > plant.machines[machine].capacity
    change, opens = batch_setup(plant, machine, before, row.family, breaks or full)
    return change, opens, row.size + (0 if opens else filled)


@inline
def setup_start(setups_wait: bool, free: int, ready: int) -> int:
    """`ready` is that of the operation, and for a batch's first setup the last release among its members too."""
    return max(free, ready) if setups_wait else free


@inline
def plain_end(prepared: int, ready: int, duration: int) -> int:
    """The end of work whose setup is over at `prepared`, if no stop comes between."""
    return max(prepared, ready) + duration


@inline
def _seek(stops: StructuredArray, stop: int, time: int, by_work: bool) -> int:
    """The first stop from this one that ends after `time`; or if `by_work`, that has this much work before it."""
    low, high, stride = stop, stops[stop].last, 1
    while low < high:
        probe = min(low + stride - 1, (low + high) >> 1)
        if stops[probe].worked >= time if by_work else stops[probe].end > time:
            high = probe
        else:
            low, stride = probe + 1, 2 * stride
    return low


@routine
def next_stop(stops: StructuredArray, stop: int, time: int) -> int:
    """The cursor, moved on to a time."""
    return _seek(stops, stop, time, False)


@inline
def _pause(stops: StructuredArray, stop: int, ready: int, length: int) -> tuple[int, int]:
    """The end of work that pauses, and the cursor."""
    stop = _seek(stops, stop, ready, False)
    if length == 0:
        return ready, stop
    worked = stops[stop].worked + min(0, ready - stops[stop].begin) + length
    stop = _seek(stops, stop, worked, True)
    return stops[stop].begin - (stops[stop].worked - worked), stop


@routine
def _around(
    stops: StructuredArray, stop: int, free: int, change: int, release: int, duration: int, pausable: bool
) -> tuple[int, int]:
    prepared, stop = _pause(stops, stop, free, change)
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
    stops: StructuredArray, stop: int, free: int, change: int, release: int, duration: int, pausable: bool
) -> tuple[int, int]:
    """The end of work that may start at `release`, behind a setup that may start at `free`, and the cursor."""
    end = plain_end(free + change, release, duration)
    if end <= stops[stop].begin:
        return end, stop
    return _around(stops, stop, free, change, release, duration, pausable)


@inline
def finish_at(
    plant: Plant, machine: int, operation: int, free: int, change: int, stop: int, ready: int
) -> tuple[int, int]:
    """The end of an operation if its setup may start at `free` and its predecessors end at `ready`, and the cursor."""
    row, duration = plant.operations[operation], plant.duration[operation, machine]
    return finish_work(plant.stops, stop, free, change, max(row.release, ready), duration, row.pausable)


@inline
def close_machine(plant: Plant, stop: int, end: int, final: int) -> int:
    """The end of a machine's final setup."""
    return finish_work(plant.stops, stop, end, final, 0, 0, False)[0]


@routine
def working_from(stops: StructuredArray, stop: int, time: int) -> int:
    """The first moment from `time` at which a machine is not down."""
    stop = _seek(stops, stop, time, False)
    return stops[stop].end if stops[stop].begin <= time else time


@inline
def work_span(stops: StructuredArray, stop: int, ready: int, length: int, pausable: bool) -> tuple[int, int, int]:
    """The start and the end of work that is ready at a time, and the cursor."""
    end, cursor = finish_work(stops, stop, ready, 0, 0, length, pausable)
    return working_from(stops, stop, ready) if pausable and length and cursor != stop else end - length, end, cursor


@routine
def start_to_end_from(stops: StructuredArray, stop: int, end: int, length: int, pausable: bool) -> int:
    """The first start of work that must not end before a time. The cursor is from before that start."""
    if not (pausable and length) or end <= stops[stop].begin:
        return end - length
    worked = to_working_time(stops, stop, end - 1) + 1 - length
    return to_clock_time(stops, stop, worked) if worked > 0 else 0


@routine
def to_working_time(stops: StructuredArray, stop: int, time: int) -> int:
    """How long a machine has been up by `time`."""
    stop = _seek(stops, stop, time, False)
    return stops[stop].worked + min(0, time - stops[stop].begin)


@routine
def to_clock_time(stops: StructuredArray, stop: int, worked: int) -> int:
    """The first time by which a machine has had the given working time."""
    stop = _seek(stops, stop, worked, True)
    return stops[stop].begin - (stops[stop].worked - worked)


@routine
def latest_work(stops: StructuredArray, stop: int, end: int, length: int, pausable: bool) -> tuple[int, int]:
    """The last start, and the end, of work that is over by `end`. The cursor is from before a time at which it fits."""
    if end <= stops[stop].begin:
        return end - length, end
    if pausable and length:
        worked = to_working_time(stops, stop, end)
        return to_clock_time(stops, stop, worked - length + 1) - 1, to_clock_time(stops, stop, worked)
    ahead = _seek(stops, stop, end, False)
    end = min(end, stops[ahead].begin)
    while ahead > stop and end - length < stops[ahead - 1].end:
        ahead -= 1
        end = stops[ahead].begin
    return end - length, end


@routine
def rigid_until(stops: StructuredArray, stop: int, start: int, end: int) -> int:
    """The last end to which work can move without its start or its end passing a stop."""
    stop = _seek(stops, stop, start, False)
    if end <= stops[stop].begin:
        return stops[stop].begin
    return max(end, min(end + stops[stop].begin - start - 1, stops[_seek(stops, stop, end - 1, False)].begin))


@routine
def unbroken_end(stops: StructuredArray, stop: int, start: float, duration: int) -> float:
    """The end of work that cannot pause and may begin at `start`. Both times are in working time."""
    stop = _seek(stops, stop, int(start) + 1, True)
    if start + duration <= stops[stop].worked:
        return start + duration
    while stops[stop].gap < duration:
        stop = stops[stop].longer
    return float(stops[stop].worked + duration)
