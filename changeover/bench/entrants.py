"""Who takes part in a study: our methods with their parameters, and users' own solvers."""

import hashlib
import importlib
import importlib.util
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from changeover.bench.instances import combinations
from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.runs.parameters import recorded, settle
from changeover.formats import documents
from changeover.formats.parameters import read_parameters
from changeover.methods import find

_KEYS = ("method", "label", "parameters", "parameters_file")


@dataclass(frozen=True)
class Entrant:
    """`method` is None for a user's solver. `packed` is that solver and the parameters, ready to travel.

    `identity` is all that decides its results.
    """

    label: str
    method: str | None
    packed: bytes
    identity: str
    parameters: str = ""


def entrants(entry: object, base: Path) -> Iterator[Entrant]:
    """Those of one entry of `methods`: a name, a callable, or a table whose parameters may hold lists to try."""
    table = documents.check_fields(dict(entry) if isinstance(entry, Mapping) else {"method": entry}, _KEYS, ("method",))
    method = table["method"]
    stored = read_parameters(base / table["parameters_file"], method) if "parameters_file" in table else {}
    solver = method if callable(method) else _imported(method, base) if ":" in values.name(method, "method") else None
    name = method if solver is None else getattr(getattr(solver, "func", solver), "__name__", type(solver).__name__)
    for given, varied in combinations(table.get("parameters", {}), "parameters"):
        label, parameters = f"{values.name(table.get('label', name), 'label')} {varied}".strip(), stored | given
        whole = parameters if solver else recorded(settle(find(method).parameters, parameters))
        shown = " ".join(f"{key}={getattr(value, '__name__', value)}" for key, value in parameters.items())
        identity = repr((_source(solver) if solver else method, sorted(whole.items())))
        yield Entrant(label, None if solver else method, _packed(solver, parameters), identity, shown)


def _imported(reference: str, base: Path) -> Callable[..., object]:
    """A function by `module:name` or `file.py:name`."""
    where, _, name = reference.rpartition(":")
    file = base / (where if where.endswith(".py") else where.replace(".", "/") + ".py")
    try:
        if file.is_file():
            spec = importlib.util.spec_from_file_location(f"changeover_solver_{file.stem}", file)
            assert spec is not None and spec.loader is not None
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            module = importlib.import_module(where)
    except Exception as error:  # The user's code may raise anything.
        raise InputError(f"cannot load the solver {reference} ({type(error).__name__}: {error}); correct it") from None
    if not callable(solver := getattr(module, name, None)):
        raise InputError(f"{where} has no function {name!r}; write the solver as file.py:function")
    return solver  # type: ignore[no-any-return]


def _own_module(solver: Any) -> Any:
    """The solver's module, unless that is installed and so can be imported wherever the solver runs."""
    module = sys.modules.get(getattr(getattr(solver, "func", solver), "__module__", None) or "")
    file, installed = getattr(module, "__file__", None), (*site.getsitepackages(), sysconfig.get_path("stdlib"))
    ours = module is not None and module.__name__.partition(".")[0] == "changeover"
    return module if file and not ours and not file.startswith(installed) else None


def _source(solver: Any) -> str:
    """Changes with the solver's code, its file's, and the plain values that it has captured."""
    if isinstance(solver, partial):
        return repr((_source(solver.func), solver.args, sorted(solver.keywords.items())))
    code = solver if inspect.isfunction(solver) else type(solver)
    texts = [code.__qualname__]
    for item in (code, _own_module(solver)):
        with suppress(OSError, TypeError):
            texts.append(inspect.getsource(item))
    if inspect.isfunction(solver):
        names = inspect.getclosurevars(solver)
        captured = [*names.nonlocals.values(), *names.globals.values(), *(solver.__defaults__ or ())]
        captured += [solver.__code__.co_code, *solver.__code__.co_consts] if len(texts) == 1 else []
    else:
        captured = list(getattr(solver, "__dict__", {}).values())
    texts += [repr(value) for value in captured if isinstance(value, int | float | str | bytes)]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def _packed(solver: object, parameters: Mapping[str, object]) -> bytes:
    """A solver of the user's own travels with its code, since workers share no disk."""
    module = _own_module(solver) if solver else None
    if module:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((solver, parameters)))
    except Exception as error:  # Whatever the solver holds may refuse.
        raise InputError(f"the solver cannot be sent to another process ({error}); make it a plain function") from None
    finally:
        if module:
            cloudpickle.unregister_pickle_by_value(module)
