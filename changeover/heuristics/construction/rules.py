"""Dispatch rules for a problem: what they know of each operation, the rules to begin with, and variations of one."""

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.objective import REGULAR
from changeover.heuristics.construction.dispatching import ATTRIBUTES, RULE, Queues, simulate
from changeover.kernels.appending import new_fronts
from changeover.kernels.compiling import kernel
from changeover.kernels.network import Network, shortest_durations, typical_duration
from changeover.kernels.places import ENTRY, PLACE
from changeover.kernels.plant import NEVER, Plant, Records, records

MAX_CHOICES = 8
"""An operation waits at so many of its fastest machines at most. More would cost time and memory, and add little."""
MAX_GROUPS = 24
"""More families than this share heaps. A decision compares the head of each."""
BOTTLENECK_POWER = 8
"""Work counts as a bottleneck's by its machine's share of the greatest load, to this power."""
BOTTLENECK_FADING = 0.6
"""What a bottleneck's work counts for as the next, for each step that it is away."""
VARIED, STRIDES = 0.2, (0.25, 0.5, 1.0)
"""The share of a rule's coefficients that a variation changes, and how far. Long strides leave a plateau sooner."""

_TIMES = ("margin", "lookahead", "loyalty")
_RATES = ("tail", "slack", "arrival", "setup", "wait", "lost")
_POWERS = np.array([(name in _TIMES) - (name in _RATES) for name in RULE.names or ()])
"""The power of the unit of time in each coefficient."""
_SIGNED = {
    **dict.fromkeys(("work_left", "job_work", "duration", "bottleneck_left", "bottleneck_next"), 0.3),
    **{"tail": 0.05, "margin": 2.0, "arrival": 0.01, "hopeless": 0.3},
}
"""These may take either sign, and change by steps of about this size. The others change by factors."""
_BASE = {"weight": 1.0, "slack": 0.1, "lead": 1.5, "setup": 3.0, "wait": 3.0, "lost": 2.0}
_BASE |= {"lookahead": 0.2, "loyalty": 1.0, "waste": 1.0}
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
}
"""Times are in typical durations."""


class Rules:
    """What all simulations of one problem share."""

    def __init__(self, data: Indexed, plant: Plant, network: Network) -> None:
        self._plant, self._unit = plant, typical_duration(plant)
        self._choices = _choices(plant)
        self._groups = min(MAX_GROUPS, int(plant.operations["family"][len(plant.fastest)]))
        self._operations = attributes(data, plant, network, self._choices, self._unit)
        self._operations["group"] = plant.operations["family"][: len(plant.fastest)] % self._groups
        first = REGULAR[int(plant.objective[0].argmax())]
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
        sizes = np.concatenate([[count + machines], np.bincount(queue, minlength=machines * self._groups).repeat(2)])
        heaps = records(len(sizes), base="i8", size="i8")
        heaps["base"] = sizes.cumsum() - sizes
        return Queues(
            operations=self._operations,
            choices=self._choices,
            groups=self._groups,
            heaps=heaps,
            items=records(int(sizes.sum()), key="f8", item="i8"),
            states=records(count, ready="i8", latest="f8", priority="f8", waiting="i4", kind="u1", taken="?"),
            awake=np.zeros(machines, np.int64),
            fronts=new_fronts(self._plant),
            places=np.zeros(count + 1, PLACE),
            order=np.zeros(count, np.int64),
        )

    def first_list(self) -> Records:
        """The list that the likeliest rule gives."""
        return self.dispatched(self.new_queues(), self.textbook[0])

    def dispatched(self, queues: Queues, rule: Records) -> Records:
        """The list that a rule gives."""
        simulate(self._plant, queues, (rule * self._unit**_POWERS).view(RULE).reshape(2))
        entries, places = np.zeros(len(queues.order), ENTRY), queues.places[queues.order]
        entries["operation"], entries["machine"], entries["opens"] = queues.order, places["machine"], places["opens"]
        return entries


def _rule(terms: dict[str, float]) -> Records:
    return np.array([[terms.get(name, 0.0) for name in RULE.names or ()]] * 2)


_STEPS = _rule(_SIGNED)


def varied(rule: Records, rng: np.random.Generator) -> Records:
    """A rule with a few coefficients changed: mostly for first steps and the others alike."""
    rows = 1 if rng.random() < 0.5 else 2
    shape = (rows, rule.shape[1])
    steps = rng.normal(size=shape) * (rng.random(shape) < VARIED) * rng.choice(STRIDES)
    return np.where(_STEPS > 0, rule + steps * (_STEPS + 0.5 * np.abs(rule)), rule * np.exp(steps)).clip(-1e4, 1e4)


def _choices(plant: Plant) -> Integers:
    """Where more machines than fit are as fast as the last, operations take different ones of them."""
    count, machines = plant.fastest.shape
    eligible = plant.operations["eligible"][:count]
    width = min(MAX_CHOICES, int(eligible.max()))
    choices = np.full((count, width + 1), -1)
    choices[:, :width] = np.where(np.arange(width) < eligible[:, None], plant.fastest[:, :width].astype(np.int64), -1)
    rng = np.random.default_rng(0)
    for rows in np.array_split(np.flatnonzero(eligible > width), 1 + count * machines // 10**6):
        times = np.where(plant.duration[rows] < 0, np.inf, plant.duration[rows] + rng.random((len(rows), machines)))
        choices[rows, :width] = np.argpartition(times, width - 1, axis=1)[:, :width]
    return choices


def attributes(data: Indexed, plant: Plant, network: Network, choices: Integers, unit: float) -> Records:
    """By operation. Its `tail` is the longest chain from its start; its date and weight are of all that it holds up.

    The weight, the work that is left, the whole chain's work and its duration are logarithms. So is what is left of
    work on bottlenecks, and `bottleneck_next` says how soon that comes.
    """
    count, machines = plant.fastest.shape
    table = records(count, **dict.fromkeys((*ATTRIBUTES, "date"), "f8"), shortest="i8", group="i8")
    shortest = table["shortest"] = shortest_durations(plant)
    valid = choices >= 0
    shares = valid / valid.sum(axis=1, keepdims=True)
    loads = np.bincount(choices[valid], (shares * shortest[:, None])[valid], machines)
    scarcity = (loads / max(1.0, loads.max())) ** BOTTLENECK_POWER
    table["bottleneck_left"] = table["bottleneck_next"] = (shares * scarcity[choices]).sum(axis=1) * shortest
    dates = np.minimum(network.jobs["due"], network.jobs["deadline"]).astype(float)
    dated = dates < NEVER
    dates[~dated] = max(dates[dated].max(initial=0), 2 * loads.max())
    finals = network.finals
    jobs = np.repeat(np.arange(len(dates)), network.jobs["last_final"] - network.jobs["first_final"])
    table["date"] = np.inf
    np.minimum.at(table["date"], finals, dates[jobs])
    np.add.at(table["weight"], finals, network.jobs["weight"][jobs])
    _along_chains(plant, np.array(data.topological), table)
    table["weight"] = np.log(table["weight"] + 0.01)
    table["work_left"], table["duration"] = table["tail"], shortest
    for name in ("work_left", "job_work", "duration", "bottleneck_left", "bottleneck_next"):
        table[name] = np.log(table[name] / unit + 0.1)
    return table


@kernel
def _along_chains(plant: Plant, topological: Integers, table: Records) -> None:
    for index in range(len(topological) - 1, -1, -1):
        row, own = plant.operations[topological[index]], table[topological[index]]
        left = coming = 0.0
        for arc in range(row.middle_arc, row.last_arc):
            successor = table[plant.arcs[arc]]
            own.tail, own.date = max(own.tail, successor.tail + plant.lags[arc]), min(own.date, successor.date)
            own.weight = max(own.weight, successor.weight)
            left, coming = max(left, successor.bottleneck_left), max(coming, successor.bottleneck_next)
        own.tail += own.shortest
        own.bottleneck_left += left
        own.bottleneck_next += BOTTLENECK_FADING * coming
    for operation in topological:
        row, own = plant.operations[operation], table[operation]
        own.job_work = own.tail
        for arc in range(row.first_arc, row.middle_arc):
            own.job_work = max(own.job_work, table[plant.arcs[arc]].job_work)
