"""Machine scheduling with changeovers. The names below are the public API; the modules behind them are not."""

from changeover.bench.analysis import Analysis
from changeover.bench.running import analyse, run_study
from changeover.core.checker import Verdict, Violation, check
from changeover.core.clock import Clock
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.model import Model
from changeover.core.problem import Problem
from changeover.core.result import Changes, Result, TracePoint
from changeover.core.schedule import Entry
from changeover.core.version import VERSION as __version__
from changeover.formats import read, read_plan, read_result
from changeover.generators import generate
from changeover.report import write
from changeover.solve import bound, mip_model, mip_schedule, solve

__all__ = [
    "Analysis",
    "Changes",
    "Clock",
    "Entry",
    "InputError",
    "Model",
    "Problem",
    "Result",
    "TracePoint",
    "UnsupportedError",
    "Verdict",
    "Violation",
    "__version__",
    "analyse",
    "bound",
    "check",
    "generate",
    "mip_model",
    "mip_schedule",
    "read",
    "read_plan",
    "read_result",
    "run_study",
    "solve",
    "write",
]
