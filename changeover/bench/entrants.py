"""Who takes part in a study: our methods with their parameters, and users' own solvers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from changeover.bench.instances import combinations
from changeover.bench.own_solver import OwnSolver
from changeover.core import values
from changeover.core.runs.parameters import recorded, settle
from changeover.formats import documents
from changeover.formats.parameters import read_parameters
from changeover.methods import find

_KEYS = ("method", "label", "parameters", "parameters_file")


@dataclass(frozen=True)
class Entrant:
    """`method` is None for a user's solver. `packed` is the parameters, with any such solver, ready to travel.

    `identity` is all that decides its results.
    """

    label: str
    method: str | None
    packed: bytes
    identity: str
    parameters: str = ""


def entrants(entry: object, base: Path) -> Iterator[Entrant]:
    """The entrants of one entry of `methods`: a name, a callable, or a table whose parameters may hold lists to try."""
    table = documents.check_fields(dict(entry) if isinstance(entry, Mapping) else {"method": entry}, _KEYS, ("method",))
    method = table["method"]
    stored = read_parameters(base / table["parameters_file"], method) if "parameters_file" in table else {}
    solver = OwnSolver(method, base) if callable(method) or ":" in values.name(method, "method") else None
    name = values.name(table.get("label", solver.name if solver else method), "label")
    for given, varied in combinations(table.get("parameters", {}), "parameters"):
        label, parameters = f"{name} {varied}".strip(), stored | given
        shown = " ".join(f"{key}={getattr(value, '__name__', value)}" for key, value in parameters.items())
        if solver:
            yield Entrant(label, None, *solver.packed(parameters), shown)
        else:
            identity = repr((method, sorted(recorded(settle(find(method).parameters, parameters)).items())))
            yield Entrant(label, method, cloudpickle.dumps(parameters), identity, shown)
