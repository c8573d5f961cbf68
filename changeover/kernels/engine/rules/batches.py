"""Batches that run one operation after another: their capacity, restarts, and setups that wait for their work."""

import numpy as np

from changeover.core.problems.indexed import Indexed
from changeover.kernels.compiling import inline, wide
from changeover.kernels.engine.activity_list import ActivityList, bind_machines, ready_time
from changeover.kernels.plant import NEVER, Plant, StructuredArray
from changeover.kernels.timing import enter_batch, setup_start


def batched_machines(data: Indexed, plant: Plant, activities: ActivityList) -> StructuredArray:
    """By machine: whether a setup or its start depends on more than the two families."""
    batched = (plant.setups_wait | (plant.machines["capacity"] < NEVER)) & ~np.array(data.parallel)
    bind_machines(activities, batched)
    return batched


@inline
def enter(plant: Plant, activities: ActivityList, operation: int) -> int:
    """Settle an operation's batch and setup, and return when that setup may start."""
    node, detail = activities.nodes[operation], activities.details[operation]
    machine, before, filled = node.machine, activities.nodes[node.before], activities.details[node.before].filled
    node.setup, opens, detail.filled = enter_batch(plant, machine, before.family, filled, operation, node.opens)
    member, filled, ready = wide(node.after), detail.filled, ready_time(plant, activities, operation, False)
    while opens and plant.setups_wait and member < len(activities.order):
        other = activities.nodes[member]
        _, breaks, filled = enter_batch(plant, machine, node.family, filled, member, other.opens)
        if breaks:
            break
        ready, member = max(ready, other.release), wide(other.after)
    return setup_start(plant.setups_wait, before.end, ready)
