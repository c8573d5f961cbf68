"""A user's solver, ready to travel with its modules, and the checksum of all that decides its results."""

import hashlib
import importlib
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from changeover.bench.own_modules import OwnModules, is_own
from changeover.bench.solver_state import SolverState
from changeover.core.errors import InputError
from changeover.own.method import name_of


class OwnSolver:
    """A user's solver, given as a callable, as `module:name` or as `file.py:name`. Paths start from `base`."""

    def __init__(self, given: str | Callable[..., object], base: Path) -> None:
        self._from_file = isinstance(given, str)
        self._modules = OwnModules()
        self._function = self._loaded(given, base) if isinstance(given, str) else given
        inner = getattr(self._function, "func", self._function)
        self.name = name_of(self._function)
        self._home = getattr(inner, "__module__", None) or ""

    def _loaded(self, reference: str, base: Path) -> Callable[..., object]:
        where, _, name = reference.rpartition(":")
        file = (base / (where if where.endswith(".py") else where.replace(".", "/") + ".py")).absolute()
        try:
            if file.is_file():
                module_name, root = _name_and_root(file)
                self._modules = OwnModules(dict.fromkeys([file.parent, root, base.absolute()]))
                self._modules.add_file(module_name, file)
            else:
                module_name, self._modules = where, OwnModules([base.absolute()])
            self._modules.add(module_name)
            with self._modules.imported():
                module = importlib.import_module(module_name)
                self._modules.add_missing()
        except Exception as error:  # The user's code may raise anything.
            raise InputError(
                f"cannot load the solver {reference} ({type(error).__name__}: {error}); correct it"
            ) from None
        solver: object = getattr(module, name, None)
        if not callable(solver):
            raise InputError(f"{where} has no function {name!r}; write the solver as file.py:function")
        return solver

    def packed(self, parameters: Mapping[str, object]) -> tuple[bytes, str]:
        """What `unpacked` takes, and the checksum. The solver's own module travels as it is in memory."""
        with self._modules.imported() if self._from_file else nullcontext():
            home = sys.modules.get(self._home)
            home = home if home and is_own(home) else None
            pickled = _pickled((self._function, parameters), home)
            state = SolverState((self._function, sorted(parameters.items())), home, self._from_file)
        if home and not self._from_file and (file := Path(home.__file__ or "")).is_file():
            self._modules.add_file("changeover_solver" if self._home == "__main__" else self._home, file)
        for name in sorted(state.imports):
            self._modules.add(name)
        checksum = hashlib.sha256(repr((state.checksum, self._modules.fingerprint())).encode()).hexdigest()
        return pickle.dumps((pickle.dumps(self._modules), pickled)), checksum


@contextmanager
def unpacked(packed: bytes) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A solver and its parameters. While inside, it can import its modules."""
    modules, pickled = pickle.loads(packed)
    with _restored(modules).imported():
        yield pickle.loads(pickled)


@cache
def _restored(modules: bytes) -> OwnModules:
    """A process loads them once for all the runs of a solver, and so keeps what they have compiled."""
    restored: OwnModules = pickle.loads(modules)
    return restored


def _name_and_root(file: Path) -> tuple[str, Path]:
    """The name under which a solver's file is imported, and the folder that this name starts from."""
    parts, root = [file.stem], file.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        parts, root = [root.name, *parts], root.parent
    if len(parts) > 1 and OwnModules([root]).finds(parts[0], root / parts[0]):
        return ".".join(parts), root
    return f"changeover_solver_{file.stem.replace('.', '_')}", file.parent


def _pickled(value: object, travelling: ModuleType | None) -> bytes:
    if travelling:
        cloudpickle.register_pickle_by_value(travelling)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:  # Whatever the solver holds may refuse.
        raise InputError(f"the solver cannot be sent to another process ({error}); make it a plain function") from None
    finally:
        if travelling:
            cloudpickle.unregister_pickle_by_value(travelling)
