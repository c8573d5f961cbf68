"""The methods `m1` to `m6`, and their models for users to take away."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import pyomo.environ as pyo

from changeover.core import values
from changeover.core.errors import InputError, UnsupportedError
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import MAX_LEVELS
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.schedule import Entry, Schedule
from changeover.core.schedules.timing import batch_freely
from changeover.models.mip import formulations
from changeover.models.mip.families import Model, assigned, end_on
from changeover.models.mip.highs import Highs
from changeover.models.mip.other import PYOMO, OtherSolver, require_solver
from changeover.models.parameters import Mip
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.capacity import require_room
from changeover.models.solving.extension import SLACK, require_room_in
from changeover.models.solving.levels import Finding, Session, Solver, Task, solve_levels
from changeover.models.solving.reference import Reference
from changeover.models.solving.windows import horizons

MAX_HORIZON = 10**7
"""Beyond this, a solver's tolerance times a big M is more than a unit of time, and its proofs cannot be trusted."""


def run(name: str, data: Indexed, parameters: Mip, run: Run, start: Start | None) -> Outcome:
    """Solve with one of the formulations."""
    with opened(name, parameters.solver) as solver:
        outcome = solve_levels(data, run, start, name, solver)
    if outcome.exhausted and run.objective is not None and not run.proven() and not (start and start.fixed):
        run.note("the solver ended early without a proof that holds in whole units; `cp` has no rounding")
    return outcome


@contextmanager
def opened(name: str, solver_name: str) -> Iterator[Solver]:
    """A solver of tasks by one formulation, whose process ends with the context."""
    with closing(Highs() if solver_name == "highs" else OtherSolver(solver_name)) as solver:

        def solve_level(task: Task, session: Session) -> Finding:
            solver.open()
            with PYOMO:
                model = formulations.build(name, task, session.tick)

            def found() -> None:
                if (sequences := formulations.sequences(model)) is not None:
                    session.offer(batch_freely(task.relaxed.data, sequences))

            return solver.solve(model, task.warm, session, found)

        yield solve_level


def admit(name: str, data: Indexed, parameters: Mip, run: Run) -> None:
    """Refuse a problem that is too large for the formulation, or whose times are, or a solver that is absent."""
    jobs, machines = data.duration.shape
    size, arcs = formulations.nonzeros(name, jobs, machines), jobs * (jobs + 1) * machines
    seconds, memory = 25e-6 * arcs + 1e-6 * size, 2000 * arcs + 200 * size
    require_room(name, f"{arcs:,} arcs and about {size:,} coefficients", seconds, memory, run)
    admit_times_and_solver(name, data, parameters)


def trusted(data: Indexed) -> bool:
    """Whether the problem's times are small enough for a MIP."""
    return bool(horizons(Relaxed(data)).max() <= MAX_HORIZON)


def admit_times_and_solver(name: str, data: Indexed, parameters: Mip) -> None:
    """Refuse times that are too large, or a solver that is absent."""
    if not trusted(data):
        horizon = horizons(Relaxed(data)).max()
        raise UnsupportedError(
            f"times reach {horizon:,}, and past {MAX_HORIZON:,} a MIP solver's rounding makes {name} unreliable; "
            "use cp, or a coarser time unit"
        )
    if parameters.solver != "highs":
        require_solver(parameters.solver)


def model_for_user(name: str, data: Indexed, horizon: int | None, start: Start | None = None) -> Model:
    """The model of the first level, with look-ups from names to its indices. Every job ends by the `horizon`."""
    relaxed = Relaxed(data)
    if horizon is None:
        horizon = min(MAX_HORIZON, 2 * int(horizons(relaxed).max()) + SLACK)
    horizon = values.whole(horizon, "horizon", high=MAX_HORIZON)
    require_room_in(horizon, relaxed)
    reference, fixed = (
        Reference(data, start.batches if start else dispatch(data)),
        start.fixed if start else frozenset(),
    )
    task = Task(relaxed, 0, (), reference, warm=False, fixed=fixed, horizon=horizon)
    model = formulations.build(name, task, lambda: None, whole=True)
    if not hasattr(model, "Y"):  # Otherwise a user's constraint could be met on a machine that the job is not on.
        model.ends_only_there = pyo.Constraint(model.J, model.M, rule=partial(_ends_only_there, horizon=horizon))
    model.job = {data.problem.jobs[jobs[0]].name: o + 1 for o, jobs in enumerate(data.jobs_of)}
    model.horizon = horizon
    model.machine = dict(data.machine_number)
    model.goals, model.minimize = tuple(model.level.values()), partial(_minimize, model)
    for variable in model.X.values():
        variable.value = None
    return model


def _ends_only_there(x: Model, j: int, m: int, horizon: int) -> Any:
    return x.C[j, m] <= horizon * assigned(x, j, m)


def _minimize(model: Model, *levels: Any) -> None:
    """Replace the objective by these levels. A solver of the user's own sees only the first."""
    values.whole(len(levels), "the number of levels", 1, MAX_LEVELS)
    model.objective.expr, model.objective.sense = levels[0], pyo.minimize
    model.goals = (model.objective.expr, *levels[1:])


def schedule_of(model: Model) -> Schedule:
    """The schedule in a solved model, at the model's own times, which a user's constraints may have delayed."""
    sequences = formulations.sequences(model) if hasattr(model, "given") else None
    if sequences is None:
        raise InputError("the model holds no schedule; pass one from mip_model, after a solver has solved it")
    given, entries = model.given, []
    data = given.task.relaxed.data
    for m, batches in enumerate(batch_freely(data, sequences)):
        i, free = 0, given.available[m]
        for number, j in ((number, o + 1) for number, batch in enumerate(batches) for o in batch):
            # A solver's tolerances can leave its times a little early.
            soonest = max(free + given.s[i][j][m], given.r[j]) + given.p[j][m]
            end = max(soonest, math.floor(end_on(model, j, m).value + 1e-4))
            names = data.problem.operations[j - 1].name, data.problem.machines[m].name
            entries.append(Entry(*names, number, free, end - given.p[j][m], end))
            i, free = j, end
    return tuple(entries)
