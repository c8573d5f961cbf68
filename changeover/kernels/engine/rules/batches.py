"""Batches that run one operation after another: their capacity, restarts, and setups that wait for their work."""

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.kernels.compiling import inline, wide
from changeover.kernels.engine.listing import Listing, bind_machines, ready_time
from changeover.kernels.plant import NEVER, Plant, Records
from changeover.kernels.timing import enter_batch, setup_start


def batched_machines(data: Indexed, plant: Plant, listing: Listing) -> Records:
    """By machine: whether a setup or its start depends on more than the two families."""
    batched = (plant.setups_wait | (plant.machines["capacity"] < NEVER)) & ~np.array(data.parallel)
    bind_machines(listing, batched)
    return batched


@inline
def enter(plant: Plant, listing: Listing, operation: int) -> int:
    """Settle an operation's batch and setup, and return when that setup may start."""
    node, detail = listing.nodes[operation], listing.details[operation]
    machine, before, filled = node.machine, listing.nodes[node.before], listing.details[node.before].filled
    node.setup, opens, detail.filled = enter_batch(plant, machine, before.family, filled, operation, node.opens)
    member, filled, ready = wide(node.after), detail.filled, ready_time(plant, listing, operation, False)
    while opens and plant.setups_wait and member < len(listing.order):
        other = listing.nodes[member]
        _, breaks, filled = enter_batch(plant, machine, node.family, filled, member, other.opens)
        if breaks:
            break
        ready, member = max(ready, other.release), wide(other.after)
    return setup_start(plant.setups_wait, before.end, ready)
