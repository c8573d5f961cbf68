"""The CP-SAT model with a user's own constraints and objective."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from changeover.core.errors import InputError
from changeover.core.limits import MAX_OBJECTIVE, MAX_TIME
from changeover.core.problems.parts.objective import own_label
from changeover.core.runs.run import Run
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.timing import Batches, TimedBatches
from changeover.models.cp.interface import CpModel, Shared, require_whole_objective
from changeover.models.cp.model import PlantModel
from changeover.models.cp.recognition import Recognised, recognise
from changeover.models.cp.solver import hurry, new_solver, solve_briefly, solve_fully, whole_bound
from changeover.models.cp.variables import Expression
from changeover.models.preprocessing.relaxed import Relaxed
from changeover.models.solving.extension import Extension, Judgement, Solution
from changeover.models.solving.levels import Finding, Session, Solver, Task
from changeover.models.solving.reference import NOWHERE, Reference

JUDGING_SECONDS, JUDGING_CONFLICTS = 2.0, 5_000
"""The most that the user's own variables get for one level, once a schedule has fixed all others."""
QUICK_SECONDS = 0.15
"""The time for a question to the user's model by itself, such as what a job's delay costs."""
SOONER, OTHER_MACHINE, OTHER_CHOICE = 4, 8, 64
"""What a repair pays for a unit of time sooner, against one later; and for other changes, in typical durations.

A setup does not follow from a wish for it, so it costs most. A slower machine costs more than a fast one.
"""
_FOUND = (cp_model.OPTIMAL, cp_model.FEASIBLE)


class Target(NamedTuple):
    """The machines and times that a user's rules would give the operations that they speak of."""

    machines: Mapping[int, int]
    shifts: Mapping[int, int]
    """By how much later each is to be, if its times are to change."""
    others: frozenset[int]
    """The operations whose setup, or whose presence, is to change."""


class ExtendedModel(PlantModel):
    """The plant's constraints in a model that has the shared variables, and tied to those."""

    def __init__(self, task: Task, tick: Callable[[], None], shared: Shared, model: Any) -> None:
        super().__init__(task, tick, model)
        v = self.v
        for j, accepted in shared.accepted.items():
            model.add(accepted == v.accepted[j])
        for o, (start, end) in shared.times.items():
            model.add(start == v.start[o]).only_enforce_if(v.if_present(o))
            model.add(end == v.end[o]).only_enforce_if(v.if_present(o))
        for o, literals in shared.machines.items():
            for k, literal in literals.items():
                model.add(literal == v.on[o].get(k, 0))
        for o, setup in shared.setups.items():
            model.add(setup == sum(self.lines[k].setups(self.lines[k].entering[o]) for k in v.on[o]))
        for level, value in shared.levels.items():
            model.add(value == self.level(level))

    def batches(self, solver: Any) -> Batches:
        """The solver's decisions with the values of the user's variables, which make judging the solution quick."""
        batches = super().batches(solver)
        assert isinstance(batches, TimedBatches)
        return Solution(batches, list(solver.response_proto.solution)[: self.v.first_own])


def whole_model(relaxed: Relaxed, horizon: int) -> CpModel:
    """The model that users solve themselves. It has every shared variable, and minimises the first level."""
    shared, data = Shared(relaxed, horizon), relaxed.data
    view = CpModel(shared)
    for variables in (view.interval, view.setup, view.on, view.completion, view.tardiness):
        list(variables.values())
    view.minimize(*view.level)
    task = Task(relaxed, 0, (), Reference(data, dispatch(data)), False, frozenset(), horizon=horizon)
    view._decisions = ExtendedModel(task, lambda: None, shared, shared.model).batches
    return view


class CpExtension(Extension):
    """What a user's function adds. The function is called once, and each task gets a copy of what it has built."""

    def __init__(self, relaxed: Relaxed, horizon: int, extend: Callable[[Any], object], cp_sat: str) -> None:
        self._shared, self._cp_sat = Shared(relaxed, horizon), cp_sat
        view = CpModel(self._shared)
        extend(view)
        self._model, self._goals = view.model, _goals(view)
        self._model.clear_objective()
        for goal in self._goals:
            self._require_valid(goal)
        numbers = {variable.index: level for level, variable in self._shared.levels.items()}
        ours = [numbers.get(goal.index) if isinstance(goal, cp_model.IntVar) else None for goal in self._goals]
        names = [goal.name if isinstance(goal, cp_model.IntVar) else "" for goal in self._goals]
        labels = relaxed.data.problem.labels()
        named = (own_label(k, names[k]) if level is None else labels[level] for k, level in enumerate(ours))
        super().__init__(relaxed, horizon, tuple(named), ours, frozenset(self._shared.timed))

    def _require_valid(self, goal: Expression) -> None:
        model = self._model.clone()
        model.minimize(goal)
        if fault := model.validate():
            raise InputError(
                f"CP-SAT refuses the extended model ({fault[:200]}); correct it, or give a shorter horizon"
            )

    def latest_named(self) -> int:
        """The largest number that a constraint on times alone holds."""
        shared, latest = self._shared, 0
        times = {own.index for pair in shared.times.values() for own in pair}
        times |= {own.index for own in shared.completions.values()}
        for constraint in self._model.proto.constraints if shared.times else ():
            if constraint.has_linear() and len(constraint.linear.vars) and times.issuperset(constraint.linear.vars):
                factor = max(map(abs, constraint.linear.coeffs))
                named = (abs(number) // factor for number in constraint.linear.domain)
                latest = max([latest, *(time for time in named if time <= MAX_TIME)])
        return latest

    def solver(self, is_brief: bool) -> AbstractContextManager[Solver]:
        """Each task is built anew, as far as it is free."""

        def solve(task: Task, session: Session) -> Finding:
            model = ExtendedModel(self.plant_task(task), session.tick, self._shared, self._model.clone())
            for goal, cap in zip(self._goals, task.caps, strict=False):
                model.model.add(goal <= cap)
            if task.level == len(self._goals):
                return _made_early(model, session)
            model.minimise(self._goals[task.level])
            if task.warm and isinstance(task.reference.batches, Solution):
                model.v.hint(task.reference.batches.values)
            return (solve_briefly if is_brief else solve_fully)(model, session, self._cp_sat)

        return nullcontext(solve)

    def judge(self, reference: Reference) -> Judgement | None:
        """The shared variables are fixed to the schedule, and the user's own are solved for, level by level."""
        model = self._model.clone()
        model.clear_hints()
        for variable, value in self._values_in(reference):
            model.add(variable == value)
        values = reference.batches.values if isinstance(reference.batches, Solution) else ()
        levels = []
        for goal in self._goals:
            _hint(model, values)
            model.minimize(goal)
            solver = _judging_solver(JUDGING_SECONDS)
            if solver.solve(model) not in _FOUND:
                return None
            values = list(solver.response_proto.solution)
            levels.append(int(solver.value(goal)))
            model.add(goal <= levels[-1])
        return Judgement(tuple(levels), values)

    def _values_in(self, reference: Reference) -> Iterator[tuple[Expression, int]]:
        """Each shared variable that a schedule decides, with its value there."""
        shared = self._shared
        for j, accepted in shared.accepted.items():
            yield accepted, int(j not in reference.rejected)
        for o, (start, end) in shared.times.items():
            if reference.machine[o] != NOWHERE:
                yield from ((start, reference.start[o]), (end, reference.end[o]))
        for o, literals in shared.machines.items():
            yield from ((literal, int(k == reference.machine[o])) for k, literal in literals.items())
        for o, setup in shared.setups.items():
            yield setup, reference.setup_before(o)
        for level, value in shared.levels.items():
            yield value, reference.verdict.objective[level]

    def first_bound(self, run: Run) -> int | None:
        """The least that the user's model allows by itself."""
        model = self._model.clone()
        model.minimize(self._goals[0])
        solver, status = self._solved_alone(model, run)
        if status == cp_model.INFEASIBLE:
            return None
        return max(-MAX_OBJECTIVE, whole_bound(solver.best_objective_bound)) if status in _FOUND else -MAX_OBJECTIVE

    def priced_jobs(self) -> list[int]:
        """The jobs whose completions the user's model has; none if its first level also rises with a level of ours."""
        least = self.least_if({})
        for variable in self._shared.levels.values():
            if self._least([(variable, variable.domain.min() + 1)]) != least:
                return []
        return list(self._shared.completions)

    def least_if(self, completions: Mapping[int, int]) -> int | None:
        """The first level in the user's model by itself, if some jobs are complete no sooner than these times."""
        return self._least((self._shared.completions[j], time) for j, time in completions.items())

    def _least(self, floors: Iterable[tuple[Expression, int]]) -> int | None:
        model = self._model.clone()
        for variable, floor in floors:
            model.add(variable >= floor)
        model.minimize(self._goals[0])
        solver = _judging_solver(QUICK_SECONDS)
        return int(solver.value(self._goals[0])) if solver.solve(model) == cp_model.OPTIMAL else None

    def nearest(self, reference: Reference, run: Run) -> Target | None:
        """The least change to a schedule that the user's rules would accept, if the plant put up no resistance.

        Work is made sooner only if delays will not do, since a delay can nearly always be had.
        """
        return self._nearest(reference, run, False) or self._nearest(reference, run, True)

    def _nearest(self, reference: Reference, run: Run, may_hurry: bool) -> Target | None:
        shared, model = self._shared, self._model.clone()
        model.clear_hints()
        typical = 1 + int(self.relaxed.shortest.mean())
        times = {own.index for pair in shared.times.values() for own in pair}
        levels, durations = {own.index for own in shared.levels.values()}, self.relaxed.data.duration
        machines = {own.index: int(durations[o, k]) for o, row in shared.machines.items() for k, own in row.items()}
        costs = []
        for variable, value in self._values_in(reference):
            model.add_hint(variable, value)
            if variable.index in machines:
                costs.append(OTHER_MACHINE * (typical * value * (1 - variable) + machines[variable.index] * variable))
            elif variable.index in times:
                later, sooner = model.new_int_var(0, self.horizon, ""), model.new_int_var(0, value * may_hurry, "")
                model.add(variable == value + later - sooner)
                costs.append(later + SOONER * sooner)
            elif variable.index not in levels:
                model.add(variable == value).only_enforce_if(stays := model.new_bool_var(""))
                costs.append(OTHER_CHOICE * typical * (1 - stays))
        model.minimize(sum(costs))
        solver, status = self._solved_alone(model, run)
        return self._target(reference, solver) if status in _FOUND else None

    @cached_property
    def recognised(self) -> Recognised:
        """The constraints that the problem model can state too."""
        return recognise(self._shared)

    def limits(self) -> dict[int, tuple[int, int]]:
        """By operation: the earliest start and the latest end that the user's model allows, as its presolve shows."""
        solver = _judging_solver(JUDGING_SECONDS)
        settings = solver.parameters
        settings.stop_after_presolve = settings.keep_all_feasible_solutions_in_presolve = True
        settings.fill_tightened_domains_in_response = True
        solver.solve(self._model)
        domains = [list(own.domain) for own in solver.response_proto.tightened_variables]
        times = self._shared.times.items() if domains else ()
        return {o: (domains[start.index][0], domains[end.index][-1]) for o, (start, end) in times}

    def _target(self, reference: Reference, solver: Any) -> Target:
        shared, data = self._shared, self.relaxed.data
        machines = {o: k for o, own in shared.machines.items() for k, literal in own.items() if solver.value(literal)}
        shifts = {}
        for o, (start, end) in shared.times.items():
            shift = max(solver.value(start) - reference.start[o], solver.value(end) - reference.end[o], key=abs)
            if shift and reference.machine[o] != NOWHERE:
                shifts[o] = shift
        others = {o for o, setup in shared.setups.items() if solver.value(setup) != reference.setup_before(o)}
        for j, accepted in shared.accepted.items():
            if solver.value(accepted) == (j in reference.rejected):
                others.update(data.operations_of[j])
        return Target(machines, shifts, frozenset(others))

    def _solved_alone(self, model: Any, run: Run) -> tuple[Any, Any]:
        """A good answer will do, so the solver gets long only if it has found none at once."""
        for seconds in (QUICK_SECONDS, JUDGING_SECONDS):
            solver = _judging_solver(min(seconds, run.remaining()) if run.budget.iterations is None else math.inf)
            solver.parameters.linearization_level = int(seconds > QUICK_SECONDS)
            if (status := solver.solve(model)) != cp_model.UNKNOWN:
                break
        return solver, status


def _made_early(model: ExtendedModel, session: Session) -> Finding:
    """Each operation in turn starts as early as it can, which is list scheduling under the user's rules."""
    v = model.v
    in_turn = [v.start[o] for o in sorted(range(len(v.start)), key=v.reference.start.__getitem__)]
    model.model.clear_hints()
    model.model.add_decision_strategy(in_turn, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    is_ordered = len(v.task.fixed) == len(v.start)
    return solve_briefly(model, session, "num_workers:1 search_branching:FIXED_SEARCH" if is_ordered else "")


def _judging_solver(seconds: float) -> Any:
    solver = new_solver(1, 0, seconds)
    hurry(solver)
    solver.parameters.max_number_of_conflicts = JUDGING_CONFLICTS
    return solver


def _goals(view: CpModel) -> Sequence[Expression]:
    """The levels that the user has set, in either way; or else the problem's own."""
    model = view.model
    require_whole_objective(model)
    if not model.has_objective():
        return list(view.level)
    stated = model.proto.objective
    variables, factors, offset = list(stated.vars), list(stated.coeffs), int(stated.offset)
    if view._goals:
        model.minimize(view._goals[0])
        first = model.proto.objective
        if (list(first.vars), list(first.coeffs), int(first.offset)) == (variables, factors, offset):
            return view._goals
    variables = list(map(model.get_int_var_from_proto_index, variables))
    return [
        variables[0] if factors == [1] and not offset else cp_model.LinearExpr.weighted_sum(variables, factors) + offset
    ]


def _hint(model: Any, values: Sequence[float]) -> None:
    model.clear_hints()
    model.proto.solution_hint.vars.extend(range(len(values)))
    model.proto.solution_hint.values.extend(values)
