"""A resource's load in steps, against an array with a cell for each unit of time."""

import numpy as np
import pytest

from changeover.kernels.engine.rules import loads
from changeover.kernels.plant import NEVER, stop_table

HORIZON, CAPACITY = 4000, 5
STOPS = stop_table([()], np.zeros(1, np.int64)).view(np.recarray)


def empty(fills, width):
    """Helpers of kernels are plain functions too, so these run without being compiled."""
    pools = loads.new_pools(1)
    pools["peak"], pools["fills"], pools["through"], pools["width"] = CAPACITY, fills, True, width
    made = loads.new_loads([loads.Calendar({0: CAPACITY}, ())], STOPS, pools, np.array([60]), 60)
    return made._replace(**{name: getattr(made, name).view(np.recarray) for name in made._fields[:-1]})


def first_start(own, amount, ready, length):
    while 0 < (until := loads.short_until(own, 0, amount, STOPS, 0, ready, ready + length)) < NEVER:
        ready = until
    return ready


@pytest.mark.parametrize(("fills", "width"), [(True, 200), (True, 10), (False, 20), (False, 6)])
@pytest.mark.parametrize("seed", range(10))
def test_work_never_overloads_and_with_room_to_remember_it_starts_at_once(seed, fills, width):
    rng, own, held = np.random.default_rng(seed), empty(fills, width), np.zeros(HORIZON, int)
    for position in range(60):
        own.status[0].block = position >> own.block_bits
        amount, ready, length = int(rng.integers(1, 4)), int(rng.integers(0, 300)), int(rng.integers(1, 30))
        held = held if fills else np.maximum.accumulate(held[::-1])[::-1].copy()
        first = next(t for t in range(ready, HORIZON) if held[t : t + length].max() + amount <= CAPACITY)
        start = first_start(own, amount, ready, length)
        assert start == first if width >= 20 else start >= first
        loads.take(own, 0, amount, STOPS, 0, start, start + length)
        held[start : start + length] += amount
    assert held.max() <= CAPACITY


@pytest.mark.parametrize("fills", [False, True])
def test_rewinding_gives_back_what_later_blocks_took(fills):
    own = empty(fills, 20)
    for block in range(3):
        own.status[0].block = block
        loads.take(own, 0, CAPACITY, STOPS, 0, 10 * block, 10 * block + 10)
    assert first_start(own, 1, 0, 1) == 30
    loads.rewind(own, 1)
    assert first_start(own, 1, 0, 1) == 10
