"""How kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

from changeover.kernels.caching import KernelCache
from changeover.kernels.compiling_ahead import obtain
from changeover.kernels.linking import KernelCompiler, register_helper

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and cannot allocate.

    Without allocation there is no reference counting, which would otherwise cost more than a move does.
    """
    compiled = numba.njit(function, nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)
    compiled._cache = KernelCache(function, partial(obtain, function))
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a function into the kernels that call it."""
    register_helper(function, lambda *_: function, True)
    return function


def by_timing(rigid: F, general: F) -> F:
    """One of two functions, chosen while compiling by the plant that comes first among the arguments."""

    def either(plant: Any, *arguments: Any) -> Any:
        return (rigid if plant.general is None else general)(plant, *arguments)

    def choose(plant: Any, *arguments: Any) -> F:
        return rigid if plant[plant.fields.index("general")] == numba.none else general

    register_helper(either, choose, True)
    return cast(F, either)


def routine(function: F) -> F:
    """Compile a function that kernels call, but too seldom to be worth inlining."""
    register_helper(function, lambda *_: function, False)
    return function


@inline
def wide(number: Any) -> Any:
    """A number from a narrow or unsigned array as a 64-bit integer. numba's `int` would leave its type as it is."""
    return np.int64(number)
