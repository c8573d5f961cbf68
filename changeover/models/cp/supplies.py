"""Materials in the CP-SAT model: one reservoir each."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from changeover.models.cp.machines import Line
from changeover.models.cp.variables import Expression, Variables


def limit_materials(v: Variables, lines: Sequence[Line]) -> None:
    """A budget, to which nothing is ever added, needs only its sum."""
    events: dict[str, list[tuple[Expression, int, Expression]]] = defaultdict(list)
    for o in v.data.handlers:
        operation = v.data.problem.operations[o]
        for number, work in enumerate(operation.works):
            modes = (lines[k].options[o].modes for k in v.on[o])
            literals = (
                [own[number] for own in modes if number in own] if operation.modes else [v.present.get(o, v.true)]
            )
            if literals:
                done = v.any_of(literals)
                for name, amount in work.takes.items():
                    events[name].append((v.start[o], -amount, done))
                for name, amount in work.gives.items():
                    events[name].append((v.end[o], amount, done))
    for material in v.data.materials:
        own, supply = events[material.name], material.supply()
        v.model.add(v.total([event[2] for event in own], [event[1] for event in own]) + material.total() >= 0)
        if len(supply) > 1 or any(amount > 0 for _, amount, _ in own):
            steps = pairwise([0, *supply.values()])
            own += [(time, new - old, v.true) for time, (old, new) in zip(supply, steps, strict=True) if new != old]
            times, amounts, literals = map(list, zip(*own, strict=True))
            v.model.add_reservoir_constraint_with_active(times, amounts, literals, 0, sum(map(abs, amounts)))
