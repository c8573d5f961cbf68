"""Problems with times and costs as large as those of a clock that counts microseconds."""

import random
from dataclasses import replace

import numpy as np

from changeover.core.limits import MAX_SETUP


def scaled(problem, factor, seed=None):
    """The problem with each time and cost `factor` times as large, and so each level of its optimum too.

    With a `seed`, durations, dates and costs are a little off those multiples, so that they share no divisor.
    """
    rng = random.Random(seed)

    def rough(value):
        if isinstance(value, dict):
            return {key: rough(own) for key, own in value.items()}
        return value and value * factor + (0 if seed is None else rng.randrange(factor // 2))

    def machine(own):
        downtime = [(start * factor, end * factor) for start, end in own.downtime]
        return replace(own, available_from=rough(own.available_from), downtime=downtime)

    def job(own):
        return replace(own, due=rough(own.due), deadline=rough(own.deadline), rejection_cost=rough(own.rejection_cost))

    def operation(own):
        lags = {name: {"min": lag.min * factor, "max": lag.max and lag.max * factor} for name, lag in own.lags.items()}
        return replace(own, duration=rough(own.duration), release=rough(own.release), cost=rough(own.cost), lags=lags)

    def setups(own):
        tables = own.tables().items()
        return replace(own, **{key: np.minimum(table.astype(np.int64) * factor, MAX_SETUP) for key, table in tables})

    def resource(own):
        return replace(own, calendar=[(start * factor, end * factor, amount) for start, end, amount in own.calendar])

    return replace(
        problem,
        machines=list(map(machine, problem.machines)),
        jobs=list(map(job, problem.jobs)),
        operations=list(map(operation, problem.operations)),
        setups=list(map(setups, problem.setups)),
        resources=list(map(resource, problem.resources)),
    )
