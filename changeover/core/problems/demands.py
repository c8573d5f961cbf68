"""Whether a problem's resources and lags fit its work, and which resources can run short."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.items import PARALLEL, Job, Machine, Operation, Setups
from changeover.core.problems.resources import Resource, Uses, amount_on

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
    for operation in (operation for operation in operations if operation.uses):
        with at(f"operation {operation.name!r}"):
            _check_names(operation.uses, peaks, names)
    for k, entry in enumerate(setups):
        with at(f"setups[{k}]"):
            _check_names(entry.uses, peaks, names)
            for name in (name for name in entry.machines or names if lacking(entry.uses, name, peaks)):
                raise InputError(too_much("a setup", entry.uses, name, peaks))


def lacking(uses: Uses, machine: str, peaks: dict[str, int]) -> str | None:
    """A resource of which there is never as much as this work needs on a machine."""
    return next((name for name, amount in uses.items() if amount_on(amount, machine) > peaks[name]), None)


def too_much(subject: str, uses: Uses, machine: str, peaks: dict[str, int]) -> str:
    """What is `lacking`, and the cure."""
    name = lacking(uses, machine, peaks) or ""
    return (
        f"{subject} needs {amount_on(uses[name], machine)} of {name!r} on {machine!r}, and there are never more than "
        f"{peaks[name]}; raise that capacity, or lower the need"
    )


def _check_names(uses: Uses, resources: Collection[str], machines: Collection[str]) -> None:
    for name, amount in uses.items():
        if not resources:
            raise InputError(f"it uses {name!r}, but there are no resources; add that one with its capacity")
        if name not in resources:
            raise unknown("resource", name, resources)
        for machine in () if isinstance(amount, int) else amount.keys() - machines:
            raise unknown("machine", machine, machines)


def most_held(machines: Sequence[Machine], operations: Sequence[Operation], setups: Sequence[Setups]) -> dict[str, int]:
    """By resource, what all machines could hold at once. With that much, it never runs short."""
    names = [machine.name for machine in machines]
    ovens = {machine.name for machine in machines if machine.batching == PARALLEL}
    most: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for operation in operations:
        for name, amount in operation.uses.items():
            own = most[name]
            for machine in names if isinstance(operation.duration, int) else operation.duration:
                need = amount_on(amount, machine)
                own[machine] = own[machine] + need if machine in ovens else max(own[machine], need)
    for entry in setups:
        for name, amount in entry.uses.items():
            for machine in entry.machines or names:
                most[name][machine] = max(most[name][machine], amount_on(amount, machine))
    return {name: sum(own.values()) for name, own in most.items()}


def check_lags(machines: Sequence[Machine], jobs: Sequence[Job], operations: Sequence[Operation], pauses: bool) -> None:
    """Refuse lags that contradict each other. That takes two paths between operations. `pauses`: there are shifts.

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
        times = [duration] if isinstance(duration, int) else duration.values()
        stretching = ovens | stopped if operation.pausable else ovens
        yield end, start, -min(times)
        if not (stretching if isinstance(duration, int) else stretching & duration.keys()):
            yield start, end, max(times)
        for before in filter(names.__contains__, operation.after):
            lag = operation.lags.get(before)
            yield start, (before, "end"), -lag.min if lag else 0
            if lag and lag.max is not None:
                yield (before, "end"), start, lag.max
