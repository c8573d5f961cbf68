"""What is free of each resource over time, as a linked list of steps. The newest steps are dropped first."""

from typing import NamedTuple

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.kernels.compiling import inline, wide
from changeover.kernels.plant import NEVER, Plant, Records, records


class Profiles(NamedTuple):
    """Each resource's steps run from before time 0 to one that never comes."""

    steps: Records
    """So much is `free` from this `time` to that of the step `after`."""
    cursors: Integers
    """By resource: the step that was last used, where the next search begins."""
    size: Integers
    """One number: the steps in use."""


def new_profiles(data: Indexed, plant: Plant, holders: int) -> Profiles:
    """With room for so many pairs of a resource and an operation or setup that holds it."""
    rows, cursors = list[tuple[int, ...]](), []
    for r, resource in enumerate(data.resources):
        cursors.append(len(rows))
        for time, free in [(-NEVER, 0), *resource.changes().items(), (NEVER, NEVER)]:
            rows.append((time, free, len(rows) - 1, len(rows) + 1, r))
    room = len(rows) + 2 * holders + 2 * len(plant.stops) * len(cursors)
    steps = records(room, time="i8", free="i8", before="i4", after="i4", resource="i4")
    if rows:
        steps[: len(rows)] = rows
    return Profiles(steps, np.array(cursors, np.int64), np.array([len(rows)]))


@inline
def _seek(profiles: Profiles, resource: int, time: int) -> int:
    steps, step = profiles.steps, profiles.cursors[resource]
    while steps[step].time > time:
        step = wide(steps[step].before)
    while steps[steps[step].after].time <= time:
        step = wide(steps[step].after)
    profiles.cursors[resource] = step
    return step


@inline
def short_until(profiles: Profiles, stops: Records, stop: int, resource: int, amount: int, start: int, end: int) -> int:
    """0 if an amount is free while a machine is up from `start` to `end`. Otherwise, when the first shortage ends."""
    steps = profiles.steps
    while start < end:
        if start < stops[stop].begin:
            step, until = _seek(profiles, resource, start), min(end, stops[stop].begin)
            while steps[step].time < until and steps[step].free >= amount:
                step = wide(steps[step].after)
            if steps[step].time < until:
                while steps[step].free < amount:
                    step = wide(steps[step].after)
                return steps[step].time
        start, stop = max(start, stops[stop].end), stop + 1
    return 0


@inline
def short_from(profiles: Profiles, stops: Records, stop: int, resource: int, amount: int, start: int, end: int) -> int:
    """The same from the other side: `end` if the amount is free. Otherwise, when the first shortage begins."""
    steps = profiles.steps
    while start < end and amount:
        if start < stops[stop].begin:
            step, until = _seek(profiles, resource, start), min(end, stops[stop].begin)
            while steps[step].time < until and steps[step].free >= amount:
                step = wide(steps[step].after)
            if steps[step].time < until:
                return max(start, steps[step].time)
        start, stop = max(start, stops[stop].end), stop + 1
    return end


@inline
def copy_profiles(source: Profiles, target: Profiles) -> None:
    """Make profiles the same as others."""
    for index in range(source.size[0]):
        target.steps[index] = source.steps[index]
    for resource in range(len(source.cursors)):
        target.cursors[resource] = source.cursors[resource]
    target.size[0] = source.size[0]


@inline
def _split(profiles: Profiles, resource: int, time: int) -> int:
    steps, step = profiles.steps, _seek(profiles, resource, time)
    if steps[step].time == time:
        return step
    added, old = profiles.size[0], steps[step]
    new = steps[added]
    new.time, new.free, new.before, new.after, new.resource = time, old.free, step, old.after, resource
    steps[old.after].before = added
    old.after = added
    profiles.size[0] += 1
    return added


@inline
def take(profiles: Profiles, stops: Records, stop: int, resource: int, amount: int, start: int, end: int) -> None:
    """Hold an amount while a machine is up from `start` to `end`. A negative one is given back."""
    while start < end:
        if start < stops[stop].begin:
            step = _split(profiles, resource, start)
            last = _split(profiles, resource, min(end, stops[stop].begin))
            while step != last:
                profiles.steps[step].free -= amount
                step = wide(profiles.steps[step].after)
        start, stop = max(start, stops[stop].end), stop + 1


@inline
def shrink(profiles: Profiles, size: int) -> None:
    """Drop the newest steps, once what made them is given back."""
    steps = profiles.steps
    for index in range(profiles.size[0] - 1, size - 1, -1):
        step = steps[index]
        steps[step.before].after, steps[step.after].before = step.after, step.before
        profiles.cursors[step.resource] = step.before
    profiles.size[0] = size
