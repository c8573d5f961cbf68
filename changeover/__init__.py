"""Machine scheduling with changeovers. The names below are the public API; the modules behind them are not."""

from typing import TYPE_CHECKING

from changeover.ask import bottlenecks, promise, risk
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.problems.building.model import Model
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import Job, Machine, Operation
from changeover.core.problems.parts.progress import Progress
from changeover.core.problems.problem import Problem
from changeover.core.runs.findings import Bottlenecks, Risk
from changeover.core.runs.result import Changes, Result, TracePoint
from changeover.core.schedules.checker import Verdict, Violation
from changeover.core.schedules.schedule import Entry
from changeover.core.version import VERSION as __version__
from changeover.formats import read
from changeover.formats.plans import read_plan, read_result
from changeover.formats.questions import QuestionError
from changeover.generators import generate
from changeover.own.models import cp_model, mip_model, mip_schedule
from changeover.report import write
from changeover.solve import bound, check, replan, solve

if TYPE_CHECKING:
    from changeover.bench.analysis import Analysis
    from changeover.bench.running import analyse, run_study
    from changeover.models.cp.interface import CpModel
    from changeover.own.evaluator import Evaluator
else:

    def __getattr__(name: str) -> object:
        """Studies, numba and OR-Tools are loaded on first use, so that no command starts more slowly for them."""
        if name in ("Analysis", "analyse", "run_study"):
            from changeover.bench import running

            return getattr(running, name)
        if name == "Evaluator":
            from changeover.own.evaluator import Evaluator

            return Evaluator
        if name == "CpModel":
            from changeover.models.cp.interface import CpModel

            return CpModel
        raise AttributeError(f"module 'changeover' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Analysis",
    "Bottlenecks",
    "Changes",
    "Clock",
    "CpModel",
    "Entry",
    "Evaluator",
    "InputError",
    "Job",
    "Machine",
    "Model",
    "Operation",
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
    "cp_model",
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
