"""Dispatch rules for a problem: those to begin with, variations of one, and the list that each gives."""

import numpy as np

from changeover.core.memory import without_collection
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.schedules.measures import UNWORKABLE
from changeover.heuristics.construction.attributes import (
    attributes,
    machine_choices,
    note_groups,
    note_money,
    note_supplies,
)
from changeover.heuristics.construction.dispatching import simulate
from changeover.heuristics.construction.queues import RULE, Queues, Simulation
from changeover.kernels.engine.activity_list import ENTRY
from changeover.kernels.engine.evaluator import Evaluator, Value
from changeover.kernels.network import typical_duration
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.references import by_reference

MAX_GROUPS = 24
"""More families than this share heaps. A decision compares the head of each."""
MAX_RETRIED = 20_000
"""The operations that further rules may dispatch in all, while the first list cannot be worked."""
PRUNED = 3
"""Of the optional jobs that break a rule, one in `PRUNED` is declined at a time. That makes room for the others."""
VARIED, STRIDES = 0.2, (0.25, 0.5, 1.0)
"""The share of a rule's coefficients that a variation changes, and how far. Long strides leave a plateau sooner."""

_TIMES = ("margin", "lookahead", "loyalty", "patience", "books")
_RATES = ("tail", "slack", "arrival", "setup", "wait", "lost", "queueing", "onward", "holding")
_POWERS = np.array([(name in _TIMES) - (name in _RATES) for name in RULE.names or ()])
"""The power of the unit of time in each coefficient."""
_SIGNED = {
    **dict.fromkeys(("work_left", "job_work", "duration", "bottleneck_left", "bottleneck_next"), 0.3),
    **{"tail": 0.05, "margin": 2.0, "arrival": 0.01, "hopeless": 0.3, "firm": 0.5},
}
"""These may take either sign, and change by steps of about this size. The others change by factors."""
_BASE = {"weight": 1.0, "slack": 0.1, "lead": 1.5, "setup": 3.0, "wait": 3.0, "lost": 2.0}
_BASE |= {"lookahead": 0.2, "loyalty": 1.0, "waste": 1.0, "grace": 0.5, "firm": 1.0}
_BASE |= {
    "patience": 0.05,
    "queueing": 1.0,
    "onward": 1.2,
    "holding": 4.0,
    "steady": 1.5,
    "books": 1e4,
    "thrift": 1.0,
    "earning": 0.1,
}
_BY_WORK = _BASE | {"work_left": -0.5, "job_work": -0.5}
_BY_TARDINESS = _BY_WORK | {"duration": -0.2, "lead": 4.0, "margin": -1.5, "lost": 2.8, "loyalty": 0.5, "waste": 1.5}
_BY_DATE = _BASE | {"weight": 0.1, "slack": 0.2, "arrival": 0.01}
_BY_COMPLETION = _BY_WORK | {"slack": 1e-4}
_BY_TAIL = _BASE | {"weight": 0.01, "slack": 1e-4, "tail": 0.5, "lookahead": 0.02}
_BY_SETUP = _BY_DATE | {"setup": 30.0, "waste": 10.0}
_FOR_MEASURE = {
    "makespan": _BY_TAIL,
    "total_tardiness": _BY_TARDINESS,
    "total_completion": _BY_COMPLETION,
    "max_lateness": _BY_DATE,
    "tardy_jobs": _BY_TARDINESS | {"hopeless": 2.0},
    "total_setup": _BY_SETUP,
    "max_tardiness": _BY_DATE,
}
"""Times are in typical durations."""


class Dispatcher:
    """What all simulations of one problem share."""

    @without_collection()
    def __init__(self, evaluator: Evaluator) -> None:
        data, plant, network = evaluator.data, evaluator.plant, evaluator.network
        self._plant, self._unit, self._choices = plant, typical_duration(plant), machine_choices(plant)
        self._groups = min(MAX_GROUPS, int(plant.operations["family"][len(plant.fastest)]))
        self._operations = table = attributes(data, plant, network, self._choices, self._unit)
        table["group"] = plant.operations["family"][: len(plant.fastest)] % self._groups
        self._materials = len(data.materials)
        note_supplies(data, table)
        note_groups(data, evaluator.groups, table)
        self._units = np.tile(self._unit**_POWERS, (2, 1))
        self._extra_costs = note_money(data, table, self._units)
        levels = [level for level in plant.objective if level.any()]
        first = REGULAR[int(levels[0].argmax())] if levels else "total_tardiness"
        settings = [_FOR_MEASURE[first], _BY_WORK, *_FOR_MEASURE.values()]
        if network.jobs["deadline"].min() < NEVER:
            settings.insert(0, _BY_DATE)
        self.textbook = [_rule(terms) for k, terms in enumerate(settings) if terms not in settings[:k]]
        """Rules to begin with, the likeliest for this objective first."""

    def new_queues(self) -> Queues:
        """Room for one thread's simulations."""
        count, machines = self._plant.fastest.shape
        operations, choices = np.nonzero(self._choices >= 0)
        queue = self._choices[operations, choices] * self._groups + self._operations["group"][operations]
        places = self._choices.size * bool(self._materials)
        sizes = np.concatenate(
            [[count + machines + places], np.bincount(queue, minlength=machines * self._groups).repeat(2)]
        )
        heaps, links = records(len(sizes), base="i8", size="i8"), dict.fromkeys(("waiting", "head", "booked"), "i4")
        heaps["base"] = sizes.cumsum() - sizes
        return Queues(
            operations=self._operations,
            choices=self._choices,
            extra_costs=self._extra_costs,
            groups=self._groups,
            heaps=heaps,
            items=records(int(sizes.sum()), key="f8", item="i8"),
            states=records(count, ready="i8", latest="f8", priority="f8", **links, kind="u1", taken="?"),
            awake=np.zeros(machines, np.int64),
            began=np.zeros(machines, np.int64),
            parked=np.zeros(self._materials, np.int64),
            next_parked=np.zeros(places, np.int64),
            entries=np.zeros(count, ENTRY),
            status=records(1, done="i8", forced="?"),
        )

    def begin(self, evaluator: Evaluator) -> None:
        """Evaluate the list that the likeliest rule gives; and while that cannot be worked, others."""
        queues = self.new_queues()
        for rule in self.textbook[: 1 + MAX_RETRIED // evaluator.size]:
            if self.evaluate(evaluator, queues, rule)[0] >= UNWORKABLE:
                queues.entries["start"] = evaluator.nodes["start"][queues.entries["operation"]]
                evaluator.rearrange(queues.entries)
            if evaluator.value[0] < UNWORKABLE:
                return

    def evaluate(self, evaluator: Evaluator, queues: Queues, rule: StructuredArray) -> Value:
        """The value of the list that a rule gives, once the optional jobs that break a rule are declined too."""
        terms = (rule * self._units).view(RULE).reshape(2)
        simulate(by_reference(Simulation(*evaluator.references[:4], queues, terms)))
        value = evaluator.evaluate(queues.entries)
        while value[0] and (failing := evaluator.failing()):
            evaluator.decline(queues.entries, evaluator.declined(queues.entries) + failing[::PRUNED])
            value = evaluator.evaluate(queues.entries)
        return value


def _rule(terms: dict[str, float]) -> StructuredArray:
    return np.array([[terms.get(name, 0.0) for name in RULE.names or ()]] * 2)


_STEPS = _rule(_SIGNED)


def varied(rule: StructuredArray, rng: np.random.Generator) -> StructuredArray:
    """A rule with a few coefficients changed: mostly for first steps and the others alike."""
    rows = 1 if rng.random() < 0.5 else 2
    shape = (rows, rule.shape[1])
    steps = rng.normal(size=shape) * (rng.random(shape) < VARIED) * rng.choice(STRIDES)
    return np.where(_STEPS > 0, rule + steps * (_STEPS + 0.5 * np.abs(rule)), rule * np.exp(steps)).clip(-1e4, 1e4)
