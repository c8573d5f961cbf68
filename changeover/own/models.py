"""The models that users take away, to extend and to solve themselves."""

from typing import TYPE_CHECKING, Any

from changeover.core import values
from changeover.core.errors import unknown
from changeover.core.problems.derived.remaining import open_work
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.problem import Problem, require_problem
from changeover.core.runs.run import Budget
from changeover.core.schedules.schedule import Schedule
from changeover.methods import MIPS, MipName, admit, choose
from changeover.models.parameters import Cp, Mip

if TYPE_CHECKING:
    from changeover.models.cp.interface import CpModel

_UNLIMITED = Budget(None, None, 0, 1)


def cp_model(problem: Problem, *, horizon: int | None = None) -> "CpModel":
    """Build the CP-SAT model of a problem, to extend and to solve yourself. It minimises the first level.

    For anything but a small problem, `solve(problem, extend=...)` does far better with the same additions.

    Args:
        problem: The problem. Work that reports itself finished is left out.
        horizon: The time by which all work has to end. The default leaves room for constraints that make work wait.
    """
    from changeover.models.cp.extension import whole_model
    from changeover.models.solving.extension import require_room_in
    from changeover.own.horizons import default_horizon, within

    require_problem(problem)
    left = open_work(problem)
    horizon = default_horizon(left) if horizon is None else values.whole(horizon, "horizon", low=1)
    relaxed = within(left, horizon)
    require_room_in(horizon, relaxed)
    admit(relaxed.data.problem, "cp", Cp(), _UNLIMITED)
    return whole_model(relaxed, horizon)


def mip_model(problem: Problem, method: MipName = "m4", *, horizon: int | None = None) -> Any:
    """Build the Pyomo model of a problem, to extend, to export or to solve yourself. It minimises the first level.

    Args:
        problem: A problem of independent jobs. Work that reports itself finished is left out.
        method: The formulation, from "m1" to "m6".
        horizon: The time by which every job has to end, which the model keeps under that name. The default leaves room
            for constraints that make jobs wait: twice the time that the problem itself can need, and 100,000 more, up
            to 10,000,000 in all.
    """
    from changeover.models.mip.method import model_for_user

    if method not in MIPS:
        raise unknown("MIP", method, MIPS)
    choose(method, problem)
    left = open_work(problem)
    admit(left, method, Mip(), _UNLIMITED)
    return model_for_user(method, Indexed(left), horizon)


def mip_schedule(model: Any) -> Schedule:
    """Read the schedule in a Pyomo model, at the model's own times.

    Args:
        model: One from `mip_model`, into which a solver has loaded a solution.
    """
    from changeover.models.mip.method import schedule_of

    return schedule_of(model)
