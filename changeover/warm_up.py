"""Which kernels a run needs. They are loaded, or compiled, before its clock starts."""

import threading
from collections.abc import Callable, Iterable
from itertools import product

from changeover import rehearsals
from changeover.core.errors import at
from changeover.core.problems.features import COUPLING, GENERAL_TIMING, features
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.call import Call
from changeover.methods import METHODS, choose
from changeover.models.parameters import warm_start_of
from changeover.rehearsals import TIMING, Toy

Rehearsals = list[Callable[[], object]]
GROUPS = {"timetable": rehearsals.timetable, "routes": rehearsals.routes, "sequences": rehearsals.sequences}
"""The kernels outside the heuristics, by the names that methods give them."""
_ENGINE_WAYS = ("general", "shop", "line", "flow")
_ENGINE: Rehearsals = [
    rehearsals.annealing,
    *TIMING,
    Toy("greedy", "general", True, True),
    rehearsals.justification,
    rehearsals.recombination,
]
"""The engine's kernels, the largest first. Each has its own rehearsal, so that they compile side by side."""
_SEVERAL_STAGES: Rehearsals = [
    *_ENGINE,
    *(Toy("search", way, True, True) for way in _ENGINE_WAYS),
    rehearsals.blocking,
    rehearsals.staffing,
    rehearsals.budgets,
    rehearsals.job_lists,
    rehearsals.merging,
    rehearsals.flow_beam,
    *GROUPS.values(),
]
"""Whoever waits for the engine gets all that any plant needs: the other cores would otherwise be idle meanwhile."""


def for_call(call: Call, data: Indexed) -> bool:
    """Import a method and get its kernels ready. False if the call was stopped meanwhile."""
    needed = _needed(call.method, data, None if call.fixed else call.budget.time_limit)
    if warm_start_of(call.parameters):
        with at("warm_start"):
            choose("search", data.problem, ["fixed"] * bool(call.fixed))
        needed = _needed("search", data, None) + needed
    return _rehearse(needed, call.budget.workers, call.stop)


def for_extension(call: Call, data: Indexed, searches: bool) -> bool:
    """Load or compile the kernels of a call with `extend`.

    If it `searches`, the engine also plans around the user's rules.
    """
    needed: Rehearsals = [*TIMING] if data.decides_times else []
    if searches:
        toys = (Toy("search", way, True, True) for way in _ENGINE_WAYS)
        needed = [*_ENGINE, *toys, rehearsals.flow_beam, *_by_feature(data), *_of_heuristic("search", data)]
    return _rehearse(needed, call.budget.workers, call.stop)


def for_reading_plans(call: Call) -> None:
    """Load the kernels that time a plan.

    Where times are decisions, they are needed before the problem that is left is known.
    """
    method = METHODS[call.method]
    if not can_time():
        is_search = "search" in (call.method, method.kernels)
        _rehearse(_ENGINE if is_search else [*TIMING], call.budget.workers, call.stop)


def for_timing() -> None:
    """Get the engine ready to time lists."""
    _rehearse([*TIMING])


def for_orders() -> None:
    """Get the engine ready to time a user's orders."""
    _rehearse([*TIMING, rehearsals.merging])


def groups(names: Iterable[str]) -> None:
    """Get some of the `GROUPS` ready."""
    _rehearse([GROUPS[name] for name in sorted(names)])


def everything() -> None:
    """Compile every kernel, for every kind of problem."""
    ways = product(("annealing", "ils", "ig", "tabu", "general", "flow"), ((False, False), (True, False), (True, True)))
    toys = (Toy(name, way, *kind) for (way, kind), name in product(ways, METHODS) if _has_own_kernels(name))
    handled = (toy for toy in toys if features(toy.problem()) <= METHODS[toy.method].handles)
    _rehearse([*_SEVERAL_STAGES, rehearsals.common_date, *handled])


def can_time() -> bool:
    """Whether the engine can time a schedule without compiling."""
    return _is_compiled([*TIMING])


def can_be_spared(call: Call, data: Indexed) -> bool:
    """Whether a call would have to compile, while `cp` would not and is likely to prove the problem."""
    if _needed("cp", data, None):
        return False
    from changeover.hybrid.sizes import is_small

    if not is_small(data):
        return False
    return not _is_compiled(_needed(call.method, data, None if call.fixed else call.budget.time_limit))


def _has_own_kernels(name: str) -> bool:
    return "numba" in METHODS[name].libraries and not METHODS[name].kernels


def _needed(name: str, data: Indexed, seconds: float | None) -> Rehearsals:
    """The rehearsals of the kernels that a method needs.

    Those for which a time limit of `seconds` leaves no time are left out.
    """
    method, needed = METHODS[name], Rehearsals()
    if data.problem.commitments:
        needed += [*_ENGINE, Toy("search", "repair", True, False)]
    if "numba" in method.libraries:
        needed += _of_heuristic(method.kernels or name, data)
    if data.decides_times:
        needed += TIMING
    names = {*method.further, *method.load().kernels_for(data, seconds)}
    if data.features & {"deadlines", *COUPLING} and method.libraries != ("numba",):
        names.add("timetable")  # Once a solver has proven that deadlines cannot be met, `lns` comes near to them.
    return needed + [GROUPS[name] for name in sorted(names)]


def _of_heuristic(name: str, data: Indexed) -> Rehearsals:
    from changeover.heuristics.search import method as search
    from changeover.heuristics.search.general.shapes import MAX_FLOW, specialist
    from changeover.kernels.engine.evaluator import prepared

    way, chained = search.route(data), "precedence" in data.features or data.decides_times
    flow: Rehearsals = [Toy("search", "flow", True, True), rehearsals.flow_beam]
    if way == "same order":
        return [*TIMING, rehearsals.job_lists, *flow * (name == "search")]
    if name == "search" and way == "common date":
        return [rehearsals.common_date]
    if name == "search" and way == "tour":
        return [Toy(name, "annealing", False, False)]
    if way == "tour" and data.problem.same_order:
        return [*TIMING, rehearsals.job_lists]
    if way == "general" and len(data.release) <= MAX_FLOW and not data.decides_times:
        way = specialist(data, prepared(data)[0]) or way
    if name == "search" and way == "repair":
        return []  # Any method gets these under commitments.
    toy = Toy(name, "general" if way == "repair" else way, bool(data.features & GENERAL_TIMING) or chained, chained)
    if name != "search" or way not in _ENGINE_WAYS:
        return [toy]
    return [*_ENGINE, toy, *_by_feature(data), *flow * (way == "flow")]


def _by_feature(data: Indexed) -> Rehearsals:
    by_feature = {"held_machines": rehearsals.blocking, "one_of": rehearsals.staffing, "materials": rehearsals.budgets}
    by_feature["same_order"] = rehearsals.job_lists
    return [own for feature, own in by_feature.items() if feature in data.features]


def _is_compiled(needed: Rehearsals) -> bool:
    from changeover.kernels import compiling_ahead

    return compiling_ahead.is_compiled(needed)


def _rehearse(needed: Rehearsals, cores: int | None = None, stop: threading.Event | None = None) -> bool:
    """numba is loaded only if there is anything to rehearse."""
    if not needed:
        return True
    from changeover.kernels import compiling_ahead

    further = _SEVERAL_STAGES if rehearsals.annealing in needed else []
    return compiling_ahead.rehearse(needed, further, cores, stop)
