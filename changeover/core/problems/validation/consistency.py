"""Whether a problem's machines, jobs, operations and setups fit together."""

from collections.abc import Collection, Mapping, Sequence

from changeover.core.errors import InputError, at, unknown
from changeover.core.problems.parts.items import SERIAL, Job, Machine, Operation, Setups


def check_parts(
    machines: Sequence[Machine],
    jobs: Sequence[Job],
    operations: Sequence[Operation],
    families: Sequence[str],
    setups: Sequence[Setups],
) -> None:
    """Raises an error that names the first that does not."""
    by_machine = _check_setups(setups, dict.fromkeys(machine.name for machine in machines), families)
    _check_machines(machines, families, by_machine)
    _check_operations(
        operations, machines, dict.fromkeys(job.name for job in jobs), dict.fromkeys(families), by_machine
    )
    _check_precedence(operations)


def _check_setups(setups: Sequence[Setups], machines: Collection[str], families: Sequence[str]) -> dict[str, Setups]:
    applies: dict[str, Setups] = {}
    for k, entry in enumerate(setups):
        with at(f"setups[{k}]"):
            for kind, table in (entry.tables() | entry.pairs()).items():
                if len(table) != len(families):
                    raise InputError(f"{kind} has {len(table)} entries for {len(families)} families; give one for each")
            require_known("machine", entry.machines, machines)
            for machine in entry.machines or machines:
                if machine in applies:
                    raise InputError(f"machine {machine!r} has setups already; name each machine in one entry only")
                applies[machine] = entry
    return applies


def _check_machines(machines: Sequence[Machine], families: Sequence[str], setups: Mapping[str, Setups]) -> None:
    for machine in machines:
        with at(f"machine {machine.name!r}"):
            if machine.initial_family is not None and machine.initial_family not in families:
                raise unknown("initial_family", machine.initial_family, families)
            if machine.unlimited and machine.name in setups:
                raise InputError("it is unlimited, so it has no setups; take it out of their machines")
            restarts = machine.name in setups and setups[machine.name].restart is not None
            if machine.capacity is not None and machine.batching == SERIAL and not restarts:
                raise InputError(
                    "a capacity without restart times limits nothing; "
                    "give restart times in this machine's setups, or remove the capacity; "
                    "if a batch's operations run together, as in an oven, make its batching parallel"
                )


def _check_operations(
    operations: Sequence[Operation],
    machines: Sequence[Machine],
    jobs: Collection[str],
    families: Collection[str],
    setups: Mapping[str, Setups],
) -> None:
    known = dict.fromkeys(machine.name for machine in machines)
    names = dict.fromkeys(operation.name for operation in operations)
    for operation in operations:
        with at(f"operation {operation.name!r}"):
            eligible = operation.eligible(known)
            require_known("job", operation.jobs, jobs)
            require_known("predecessor", operation.after, names)
            if operation.same_machine_as is not None:
                require_known("operation in same_machine_as", (operation.same_machine_as,), names)
            for work in operation.works:
                for numbers in (work.duration, work.cost):
                    if not isinstance(numbers, int) and not numbers.keys() <= known.keys():
                        require_known("machine", numbers, known)
            if operation.family is not None:
                require_known("family", (operation.family,), families)
            elif setups and (machine := next((m for m in eligible if m in setups), None)):
                raise InputError(f"it can run on {machine!r}, which has setups; give it a family")
    served = {job for operation in operations for job in operation.jobs}
    for job in jobs:
        if job not in served:
            raise InputError(f"job {job!r}: no operation serves it; add one, or remove the job")


def require_known(kind: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse a name that is none of these."""
    for name in given:
        if name not in known:
            raise unknown(kind, name, known)


def _check_precedence(operations: Sequence[Operation]) -> None:
    arcs = [(before, operation.name) for operation in operations for before in operation.after]
    position = {operation.name: o for o, operation in enumerate(operations)}
    if all(position[before] < position[after] for before, after in arcs):
        return
    import networkx as nx

    graph = nx.DiGraph(arcs)
    if nx.is_directed_acyclic_graph(graph):
        return
    knot = next(part for part in nx.strongly_connected_components(graph) if graph.subgraph(part).number_of_edges())
    cycle = [before for before, _ in nx.find_cycle(graph.subgraph(knot), source=min(knot))]
    path = " -> ".join(cycle[:20] + ["..."] * (len(cycle) > 20) + cycle[:1])
    raise InputError(f"operation {cycle[0]!r}: precedence cycle {path}; remove one of these links from after")
