"""Whether a problem's resources and lags fit its work, and which resources can run short."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.parts.items import PARALLEL, Job, Machine, Operation, Setups
from changeover.core.problems.parts.needs import Needs, amount_on
from changeover.core.problems.parts.resources import Resource

MAX_NAMED = 12


def check_uses(
    resources: Sequence[Resource],
    machines: Sequence[Machine],
    operations: Sequence[Operation],
    setups: Sequence[Setups],
) -> None:
    """Refuse unknown names, and setups that need more than there ever is."""
    peaks = {resource.name: resource.peak for resource in resources}
    names = dict.fromkeys(machine.name for machine in machines)
    for operation in (own for own in operations if own.uses or own.one_of or own.modes):
        with at(f"operation {operation.name!r}"):
            for work in operation.works:
                _check_names(work, peaks, names)
    for k, entry in enumerate(setups):
        with at(f"setups[{k}]"):
            _check_names(entry, peaks, names)
            for name in (name for name in entry.machines or names if entry.staffed(name, peaks) is None):
                raise InputError(entry.shortage("a setup", name, peaks))


def _check_names(needs: Needs, resources: Collection[str], machines: Collection[str]) -> None:
    for name in needs.may_hold():
        if not resources:
            raise InputError(f"it uses {name!r}, but there are no resources; add that one with its capacity")
        if name not in resources:
            raise unknown("resource", name, resources)
    for amount in needs.uses.values():
        for machine in () if isinstance(amount, int) else amount.keys() - machines:
            raise unknown("machine", machine, machines)


def most_held(machines: Sequence[Machine], operations: Sequence[Operation], setups: Sequence[Setups]) -> dict[str, int]:
    """By resource, what all machines could hold at once. With that much, it never runs short."""
    names = [machine.name for machine in machines]
    shared = {machine.name for machine in machines if machine.shares_time}
    most: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))

    def count(needs: Needs, places: Collection[str]) -> None:
        picks = Counter(name for own in needs.one_of for name in own) if needs.one_of else {}
        for name in needs.may_hold() if picks else needs.uses:
            own, amount, picked = most[name], needs.uses.get(name, 0), picks.get(name, 0)
            for machine in places:
                need = amount_on(amount, machine) + picked
                own[machine] = own[machine] + need if machine in shared else max(own[machine], need)

    for work in (work for operation in operations for work in operation.works if work.uses or work.one_of):
        count(work, work.eligible(names))
    for entry in setups:
        count(entry, entry.machines or names)
    return {name: sum(own.values()) for name, own in most.items()}


def check_lags(machines: Sequence[Machine], jobs: Sequence[Job], operations: Sequence[Operation], pauses: bool) -> None:
    """Refuse lags that contradict each other. That takes two paths between operations. With `pauses`, any work may.

    Only work that must be done counts, since the lags of any other lapse when its jobs are rejected.
    """
    if optional := {job.name for job in jobs if job.is_optional}:
        operations = [operation for operation in operations if not optional.issuperset(operation.jobs)]
    limited = any(lag.max is not None for operation in operations for lag in operation.lags.values())
    if not limited or all(len(operation.after) < 2 for operation in operations):
        return
    import networkx as nx

    graph = nx.DiGraph()
    for first, second, most in _distances(machines, operations, pauses):
        graph.add_edge(first, second, weight=most)
    for part in nx.biconnected_components(nx.Graph(graph.edges)):
        if len(part) > 2 and nx.negative_edge_cycle(graph.subgraph(part).copy()):
            named = sorted({name for name, _ in part})
            listed = ", ".join(map(repr, named[:MAX_NAMED])) + ", ..." * (len(named) > MAX_NAMED)
            raise InputError(
                f"the lags among {listed} contradict each other: the work and the least waits on one path take "
                "longer than the longest waits on another allow; raise a max, or lower a min"
            )


_Event = tuple[str, str]


def _distances(
    machines: Sequence[Machine], operations: Sequence[Operation], pauses: bool
) -> Iterator[tuple[_Event, _Event, int]]:
    """Two starts or ends, and the most by which the second can be later."""
    ovens = {machine.name for machine in machines if machine.batching == PARALLEL}
    stopped = {machine.name for machine in machines if pauses or machine.downtime}
    names = {operation.name for operation in operations}
    for operation in operations:
        start, end, duration = (operation.name, "start"), (operation.name, "end"), operation.duration
        stretching = ovens | stopped if operation.pausable else ovens
        yield end, start, -operation.duration_for(None)
        if not (stretching if isinstance(duration, int) else stretching & duration.keys()):
            yield start, end, operation.longest()
        for before in filter(names.__contains__, operation.after):
            lag = operation.lags.get(before)
            yield end if lag and lag.transfer else start, (before, "end"), -lag.min if lag else 0
            if lag and lag.max is not None:
                yield (before, "end"), start, lag.max
