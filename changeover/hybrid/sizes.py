"""What a problem's size and the time limit leave for `auto` to try."""

from changeover.core.problems.features import COUPLING, MONEY, PARALLEL_MACHINES
from changeover.core.problems.indexed import Indexed
from changeover.core.problems.parts.objective import LATEST
from changeover.core.runs.run import Run, Start
from changeover.heuristics.search import method as search
from changeover.hybrid import proving
from changeover.kernels.team import descent_moves
from changeover.models.cp import method as cp
from changeover.models.relaxation_bounds import portfolio

SMALL, SMALL_SHOP = 30, 150
"""The most operations for which a proof is likely: in general, and in plain shops that are judged by their last job."""
SMALL_OPEN_SHOP = 500
"""The most operations for a likely proof where only machines and single tools keep them apart, as CP-SAT likes."""
TRIAL_SIZE_A_SECOND = 10
"""Under precedence: the largest size, for each second of the time limit, at which the other parts get a trial."""
RECOMBINING = 2000
"""The search surely recombines if a descent takes at most this many moves for each second of the time limit."""
TURN_COST = 60e-6
"""Seconds for each operation that it takes to hand a schedule from one part to the next."""
MAX_TURN_COST = 0.03
"""Where that is a larger share of the time limit, the search has the only turn."""


def uses_matheuristics(data: Indexed, seconds: float | None) -> bool:
    """False if the problem's size alone rules them out. A model has at least two variables an operation."""
    return seconds is None or not (_anneals_in_windows(data) and _is_too_large(2 * len(data.release), seconds))


def _is_too_large(model_size: int, seconds: float) -> bool:
    return model_size > TRIAL_SIZE_A_SECOND * seconds


def _anneals_in_windows(data: Indexed) -> bool:
    return search.route(data) in ("same order", "repair", "general")


def search_alone(data: Indexed, run: Run, start: Start | None) -> bool:
    """Whether nothing but the search can gain, so that not even a second check of its schedule is worth the time."""
    if (start and start.fixed) or "deadlines" in data.features:
        return False
    if search.route(data) == "common date":  # It tries every choice where a solver could prove anything.
        return True
    seconds = run.remaining()
    if run.budget.iterations is not None or is_small(data):
        return False
    if _recombines(data, seconds):
        return True
    return only_search_pays(data, seconds) or (
        turns_cost_too_much(data, seconds) and not portfolio.worth(data, seconds)
    )


def _recombines(data: Indexed, seconds: float) -> bool:
    """Whether the search will recombine schedules with setups. A solver's trial then only costs it children."""
    used = data.features
    is_sum = "setups" in used and used <= PARALLEL_MACHINES - {"makespan", *LATEST}
    return is_sum and descent_moves(len(data.release)) <= RECOMBINING * seconds and not proving.choose(data, seconds)


def turns_cost_too_much(data: Indexed, seconds: float) -> bool:
    """Whether handing the schedule from part to part would."""
    return TURN_COST * len(data.release) > MAX_TURN_COST * seconds


def only_search_pays(data: Indexed, seconds: float) -> bool:
    """Whether the search should get all the time.

    Under precedence it gains from every second, and on a large model the solvers add nothing.
    """
    if not _anneals_in_windows(data):
        return False
    return turns_cost_too_much(data, seconds) or _is_too_large(cp.size_of(data), seconds)


def is_small(data: Indexed) -> bool:
    """Whether a proof by CP-SAT is likely."""
    used = data.features
    by_last_job = not used & {"setups", "total_tardiness", "total_completion"}
    if (
        by_last_job
        and used & (COUPLING | MONEY) == {"resources"}
        and not used & {"precedence", "alternatives", "downtime"}
    ):
        is_open_shop = all(resource.capacities() == {1} for resource in data.resources)
        return len(data.release) <= (SMALL_OPEN_SHOP if is_open_shop else SMALL)
    shop = "precedence" in used and by_last_job and not data.decides_times
    return len(data.release) <= (SMALL_SHOP if shop else SMALL)
