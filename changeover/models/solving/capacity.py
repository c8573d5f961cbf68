"""Refusing a model that is too large, before any of it is built."""

import psutil

from changeover.core.errors import UnsupportedError
from changeover.core.runs.run import Run

GRACE = 0.5
"""Seconds. A model that builds this fast is never refused, however short the time limit."""


def has_room(seconds: float, memory: float, run: Run) -> bool:
    """Whether such a model can be built in half of the time that is left."""
    return memory <= psutil.virtual_memory().available and seconds <= max(run.remaining() / 2, GRACE)


def require_room(method: str, size: str, seconds: float, memory: float, run: Run) -> None:
    """Raise an error unless a model that needs about this long to build, and this many bytes, can be solved."""
    free, limit = psutil.virtual_memory().available, run.budget.time_limit
    if memory > free:
        reason = f"needs about {memory / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free; use search"
    elif limit is not None and seconds > max(limit, GRACE):
        reason = f"takes about {seconds:,.1f} s to build, over the time limit of {limit:g} s; use search, or more time"
    else:
        return
    raise UnsupportedError(f"the {method} model of this problem has {size} and {reason}")
