"""A checksum of a user's solver as it is in memory: its code, and all that this code can reach."""

import dis
import hashlib
import logging
import pickle
import random
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from changeover.bench.own_modules import imported_names

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
"""What Python keeps in a class. It differs between processes, or says nothing of what the class does."""


class SolverState:
    """The same solver gives the same checksum in every process, which its pickle does not.

    What a worker would import counts by its name, and its module is among the `imports`. All else counts by content.
    """

    def __init__(self, root: object, travelling: ModuleType | None, from_file: bool) -> None:
        """The `travelling` module is not imported. In a solver `from_file`, the text alone tells each seed."""
        self.imports: set[str] = set()
        self._travelling, self._from_file = travelling, from_file
        self._digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        self._walk(root)
        self.checksum = self._digest.hexdigest()

    def _walk(self, root: object) -> None:
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if type(value) in _PLAIN:
                text = hex(value) if type(value) is int else repr(value)
            elif id(value) in self._seen:
                text = f"again {self._seen[id(value)][0]}"
            else:
                if not isinstance(value, tuple | frozenset):  # Whether equal ones are one object is up to Python.
                    self._seen[id(value)] = len(self._seen), value
                parts = self._parts(value)
                text = f"{type(value).__name__} {len(parts)}"
                waiting += parts
            self._digest.update(f"{text}\n".encode(errors="backslashreplace"))

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (set, frozenset):
            return sorted(value, key=lambda member: (type(member).__name__, repr(member)))
        if isinstance(value, Mapping) and type(value).__module__ == "builtins":
            return list(value.items())
        if isinstance(value, ModuleType):
            return self._of_module(value)
        if name := self._imported_as(value):
            return [name]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments]
        if isinstance(value, type):
            members = [pair for pair in vars(value).items() if pair[0] not in _BOOKKEEPING]
            return [value.__qualname__, value.__bases__, members]
        return self._of_instance(value)

    def _is_imported(self, name: object) -> bool:
        module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
        return module is not None and module is not self._travelling

    def _of_module(self, module: ModuleType) -> list[object]:
        if self._is_imported(module.__name__):
            self.imports.add(module.__name__)
            return [module.__name__]
        return [pair for pair in vars(module).items() if not pair[0].startswith("__")]

    def _imported_as(self, value: Any) -> str | None:
        """`random.shuffle` and its like are methods of a generator that their module keeps."""
        owner = getattr(value, "__self__", None) if callable(value) else None
        is_shared = isinstance(owner, _GENERATORS)
        module = type(owner).__module__ if is_shared else getattr(value, "__module__", None)
        name = getattr(value, "__name__" if is_shared else "__qualname__", None)
        if not (isinstance(module, str) and isinstance(name, str) and self._is_imported(module)):
            return None
        found: object = sys.modules[module]
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not value:
            return None
        self.imports.add(module)
        return f"{module}:{name}"

    def _of_function(self, function: FunctionType) -> list[object]:
        names, scope = dict[str, None](), function.__globals__
        for steps in _instructions(function.__code__):
            for number, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
                    names[step.argval] = None
                elif step.opname == "IMPORT_NAME":
                    dots, members = (earlier.argval for earlier in steps[number - 2 : number])
                    package = scope.get("__package__") or ""
                    self.imports.update(imported_names("." * dots + step.argval, members or (), package))
        captured = [_content(cell) for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, defaults, captured, [(name, scope[name]) for name in names], vars(function)]

    def _of_instance(self, value: Any) -> list[object]:
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, staticmethod | classmethod) or "__wrapped__" in getattr(value, "__dict__", ()):
            return [type(value), value.__wrapped__]  # numba's functions, for one, also hold a random identifier.
        if isinstance(value, MemberDescriptorType | logging.Logger) or (
            self._from_file and isinstance(value, _GENERATORS)
        ):
            return [type(value)]
        try:
            reduced = value.__reduce_ex__(4)
        except (TypeError, pickle.PicklingError):  # cloudpickle has ways of its own for some, such as sys.stderr.
            return [type(value)]
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _instructions(code: CodeType) -> Iterator[list[dis.Instruction]]:
    """The bytecode instructions of a function, and of each function inside it."""
    yield [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _content(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # Its variable has no value yet.
        return None
