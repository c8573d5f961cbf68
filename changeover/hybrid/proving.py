"""The methods `sequences` and `arcs`, which start from a short search; and which of them suits a problem."""

from dataclasses import replace

from changeover.core.errors import UnsupportedError
from changeover.core.problems.features import PLAIN_MAKESPAN, SEQUENCED
from changeover.core.problems.indexed import INELIGIBLE, Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.search import method as search
from changeover.models import proofs
from changeover.models.solving.capacity import require_room
from changeover.models.solving.gaps import Patience

MAX_JOBS = 1000
"""Beyond this many jobs, one LP takes too long to stop in time."""
ARC_SECONDS, ARC_BYTES = 4e-7, 100
"""What it takes to build the graphs, for each arc."""
FIRST_SEARCH, MOVES_A_PAIR = 0.1, 300
"""The limits of the search for a first schedule: its share of the time, and its moves for each pair of jobs."""
LP_MOVES = 1000
"""The most moves that the search gets for each iteration, where the budget counts LPs as iterations."""

FEW_JOBS, FEW_MACHINES = 15, 4
"""Sequences suit up to `FEW_JOBS` jobs for each machine. Otherwise arcs suit up to `FEW_MACHINES` machines."""
FEW_ALIKE_JOBS = 6
"""The jobs for each machine under tardiness without setups, where pricing cannot tell the many good orders apart."""
SEQUENCE_SECONDS, TREE_SECONDS = 1e-5, 1e-4
"""The seconds of time limit for each arc that `auto` needs before it tries sequences, and before it tries arcs."""
NEAR, FAR = 0.6, 0.15
"""Beside the search, a proof that does not advance gets these shares of its time: if it is in reach, and if not."""

_PROVERS = {"sequences": proofs.by_sequences, "arcs": proofs.by_arcs}


def _arcs(data: Indexed) -> int:
    sizes = (data.duration != INELIGIBLE).sum(axis=0) + 1
    return int(sizes @ sizes)


def _sum_of_measures(data: Indexed) -> str | None:
    levels = zip(data.problem.objective, data.problem.labels(), strict=True)
    return next((label for level, label in levels if len(level) > 1), None)


def choose(data: Indexed, seconds: float) -> str | None:
    """The proof that is worth a try within a time limit, if any."""
    used, (jobs, machines) = data.features, data.duration.shape
    if not used <= SEQUENCED or _sum_of_measures(data) or jobs > MAX_JOBS:
        return None
    if jobs <= (FEW_JOBS if "setups" in used or "total_tardiness" not in used else FEW_ALIKE_JOBS) * machines:
        return "sequences" if SEQUENCE_SECONDS * _arcs(data) <= seconds else None
    suits_arcs = used <= PLAIN_MAKESPAN and "setups" in used and machines <= FEW_MACHINES
    return "arcs" if suits_arcs and TREE_SECONDS * _arcs(data) <= seconds else None


def beside(name: str, data: Indexed, run: Run, incumbent: Incumbent) -> Outcome:
    """Prove for as long as that advances."""
    return _PROVERS[name](data, run, incumbent, Patience(NEAR * run.remaining(), FAR * run.remaining()))


def admit(name: str, data: Indexed, parameters: Parameters, run: Run) -> None:
    """Refuse a level that adds measures up, and a problem that is too large."""
    if label := _sum_of_measures(data):
        raise UnsupportedError(f"method {name} does not handle a sum of measures ({label}); use auto, cp or m4")
    if len(data.release) > MAX_JOBS:
        raise UnsupportedError(f"method {name} takes up to {MAX_JOBS:,} jobs, not {len(data.release):,}; use auto")
    arcs = _arcs(data)
    require_room(name, f"{arcs:,} arcs", ARC_SECONDS * arcs, ARC_BYTES * arcs, run)


def run(name: str, data: Indexed, parameters: Parameters, run: Run, start: Start | None) -> Outcome:
    """Prove from the start, or else from a short search."""
    if start is None:
        budget, moves = run.budget, MOVES_A_PAIR * len(data.release) ** 2
        if budget.iterations is not None:
            budget = replace(budget, iterations=min(moves, LP_MOVES * budget.iterations), workers=1)
        else:
            budget = replace(budget, iterations=moves, time_limit=FIRST_SEARCH * run.remaining())
        first = Incumbent(data, run, search.run(data, Parameters(), run.part(budget), None).batches, "search")
    else:
        first = Incumbent(data, run, start.batches, "start")
    outcome = Outcome(first.batches) if run.over() else _PROVERS[name](data, run, first, Patience())
    if not (run.over() or outcome.infeasible or outcome.iterations >= (run.budget.iterations or float("inf"))):
        run.note(f"{name} ended early, as this problem is beyond it; auto would go on searching")
    return outcome
