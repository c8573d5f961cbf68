"""Telling from a problem's shape which other searches can give it a start."""

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.problems.parts.objective import LATEST
from changeover.heuristics.search.general.blocking.graph import LONGEST
from changeover.kernels.network import shortest_durations, typical_duration
from changeover.kernels.plant import Plant

MAX_SHOP = 2500
"""The most operations for tabu search, each of whose moves retimes the whole shop. Beyond, annealing in windows does
better."""
MAX_LINE = 5000
"""The most operations for the search of a line's job order, each of whose moves retimes the whole line."""
MAX_FLOW, MAX_FLOW_SETUPS = 50_000, 20_000_000
"""The most operations and the most setup times for the search of a flow shop's order."""
FEW_SETUPS = 0.15
"""Up to this share of setups in the work, a schedule that ignores them may still be good."""
MOSTLY_HELD = 0.5
"""From this share of the steps that keep their machine for the next, a shop counts as one without buffers."""
COMMON_DATE = 0.1
"""Where all due dates lie within this share of the latest, a short schedule is a punctual one."""


def _chains(data: Indexed) -> bool:
    return all(len(others) <= 1 for links in (data.predecessors, data.successors) for others in links)


def wants_it_short(data: Indexed) -> bool:
    """Whether the makespan is the first level, or may well stand in for it."""
    jobs, level = data.problem.jobs, data.problem.objective[0].keys()
    if "makespan" in level:
        return True
    dates = [job.due for job in jobs if job.due is not None]
    common = bool(dates) and max(dates) - min(dates) <= COMMON_DATE * abs(max(dates))
    followed = any("makespan" in later for later in data.problem.objective[1:])
    return level <= {"total_tardiness", "tardy_jobs", *LATEST} and (common or (followed and 2 * len(dates) < len(jobs)))


def changeover_share(data: Indexed, plant: Plant) -> float:
    """About the share of the machines' time that setups and slow machines would take if nobody minded them."""
    eligible = plant.operations["eligible"][: len(plant.fastest)]
    rows = np.arange(len(eligible))
    shortest = shortest_durations(plant).mean()
    lost = (plant.duration[rows, plant.fastest[rows, eligible - 1]].mean() - shortest) / 2
    return float(1 - shortest / (typical_duration(plant) + lost))


def line_stages(data: Indexed) -> Integers | None:
    """Stages × jobs: the operations, if all chains pass the same stages."""
    if not _chains(data):
        return None
    stages = [[o for o, before in enumerate(data.predecessors) if not before]]
    while following := [after for o in stages[-1] for after in data.successors[o]]:
        if len(following) < len(stages[0]):
            return None
        stages.append(following)
    visits = np.sum([(data.duration[stage] >= 0).any(axis=0) for stage in stages], axis=0)
    return np.array(stages) if visits.max() == 1 else None


def flow_stages(data: Indexed, plant: Plant) -> Integers | None:
    """The stages if each is one machine, a short schedule is wanted, and the search of flow shops has room."""
    if len(plant.fastest) > MAX_FLOW or plant.operations["eligible"].max() > 1 or not wants_it_short(data):
        return None
    stages = line_stages(data)
    return stages if stages is not None and plant.width**2 * len(stages) <= MAX_FLOW_SETUPS else None


def _is_blocking(data: Indexed, plant: Plant) -> bool:
    if not data.held_arcs or len(data.held_arcs) < MOSTLY_HELD * sum(map(len, data.predecessors)):
        return False
    longest = plant.duration.max(axis=1).sum() + len(data.release) * int(max(plant.words.max(initial=0), 255))
    longest += max(data.release.max(), plant.machines["available"].max())
    is_shop = wants_it_short(data) or line_stages(data) is None
    return bool(is_shop and len(data.release) <= MAX_LINE and shortest_durations(plant).all() and longest < LONGEST)


def specialist(data: Indexed, plant: Plant) -> str | None:
    """The search for a plainer problem that is worth a trial: for a "flow", a "line", a "shop", or "blocking"."""
    if _chains(data) and _is_blocking(data, plant):
        return "blocking"
    if len(plant.fastest) > MAX_FLOW or data.decides_times or not _chains(data) or not wants_it_short(data):
        return None
    stages = line_stages(data)
    if stages is not None and plant.operations["eligible"].max() == 1:
        return None if flow_stages(data, plant) is None else "flow"
    if len(plant.fastest) > MAX_LINE or shortest_durations(plant).mean() < (1 - FEW_SETUPS) * typical_duration(plant):
        return None
    return "line" if stages is not None else "shop" if len(plant.fastest) <= MAX_SHOP else None
