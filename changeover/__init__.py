"""Machine scheduling with changeovers. The names below are the public API; the modules behind them are not."""

from importlib import import_module
from typing import TYPE_CHECKING

from changeover.ask import bottlenecks, promise, risk
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.problems.clock import Clock
from changeover.core.problems.model import Model
from changeover.core.problems.problem import Problem
from changeover.core.problems.progress import Progress
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Changes, Result, TracePoint
from changeover.core.schedules.checker import Verdict, Violation, check
from changeover.core.schedules.schedule import Entry
from changeover.core.version import VERSION as __version__
from changeover.formats import read, read_plan, read_result
from changeover.formats.questions import QuestionError
from changeover.generators import generate
from changeover.report import write
from changeover.solve import bound, mip_model, mip_schedule, replan, solve

if TYPE_CHECKING:
    from changeover.bench.analysis import Analysis
    from changeover.bench.running import analyse, run_study
else:

    def __getattr__(name: str) -> object:
        """The code for studies is loaded on first use, so that no other command starts more slowly for it."""
        if name in ("Analysis", "analyse", "run_study"):
            return getattr(import_module("changeover.bench.running"), name)
        raise AttributeError(f"module 'changeover' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Analysis",
    "Bottlenecks",
    "Changes",
    "Clock",
    "Entry",
    "InputError",
    "Model",
    "Problem",
    "Progress",
    "QuestionError",
    "Result",
    "Risk",
    "TracePoint",
    "UnsupportedError",
    "Verdict",
    "Violation",
    "__version__",
    "analyse",
    "bottlenecks",
    "bound",
    "check",
    "generate",
    "mip_model",
    "mip_schedule",
    "promise",
    "read",
    "read_plan",
    "read_result",
    "replan",
    "risk",
    "run_study",
    "solve",
    "write",
]
