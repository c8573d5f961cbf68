"""The method `auto`. This is its plan: which part gets the cores, and for how long.

Parts take turns on all the cores, because annealing needs to know its time in advance and CP-SAT loses what it has
learnt when it is interrupted. Only what uses one core runs beside the search: bounds, the proofs by sequences and
by arcs, and the cover.
"""

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from changeover.core.problems.features import MIP_PROBLEMS
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import Incumbent
from changeover.core.runs.parameters import Parameters
from changeover.core.runs.run import Outcome, Run, Start
from changeover.core.schedules.judging import checking_time
from changeover.heuristics.search import method as search
from changeover.heuristics.search import tour
from changeover.heuristics.search.independent import method as annealing
from changeover.hybrid import deadlines, proving, sizes
from changeover.hybrid.matheuristics import lns
from changeover.hybrid.matheuristics.cover import Seen
from changeover.hybrid.matheuristics.cut_out import Matheuristic
from changeover.hybrid.matheuristics.parameters import FixAndOptimize, Lns
from changeover.hybrid.sidework import Sidework
from changeover.models.cp import method as cp
from changeover.models.parameters import CpSat
from changeover.models.quick_bounds.measures import fast_bound
from changeover.models.relaxation_bounds import portfolio
from changeover.models.solving.levels import solve_levels

CP_SIZE_A_SECOND = 300
"""The arcs and intervals, for each second of the time limit, up to which a larger model gets a short try."""
PAYS = 0.01
"""A matheuristic keeps its turn while a short one gains this share of a level."""
MIP_SECONDS = 30
"""Below this time limit, loading Pyomo and HiGHS for a trial of `fix-and-optimize` does not pay."""
CONFLICT_COST, MAX_CONFLICTS = 20, 100_000
"""Under a limit on iterations: how many of them one conflict of CP-SAT counts as, and the most conflicts. More
conflicts prove more, and take longer."""

# Shares of the time limit. What a solver gets is lost to the search if it proves nothing.
QUICK_SEARCH, QUICK_SECONDS, QUICK_SECONDS_A_PAIR = 0.04, 0.01, 1e-4
"""Small problems: the search for a first incumbent, and the seconds that suffice. Longer, it delays easy proofs."""
FIRST_PROOF, SECOND_SEARCH, SECOND_PROOF = 0.55, 0.2, 0.15
"""For CP-SAT, the search, and CP-SAT again if the search gained. One long try proves more than two short ones."""
PROOF, SHARED_PROOF = 0.72, 0.4
"""For the proof by sequences, with the long search beside it; on a small problem, for either proof and CP-SAT each."""
ARCS_FIRST = 120
"""The number of jobs beyond which the LP of arcs goes before the proof by sequences. It is far quicker, and as strong
where sequences are long."""
FIRST_SEARCH, STALLED, SHORT_PROOF = 0.05, 0.02, 0.1
"""Larger problems: the first search, the time after which it has stalled if it gains no more, and CP-SAT's try then."""
TRIAL, POLISH = 0.02, 0.05
"""A matheuristic's turn, and the share of the rest that one which gained gets at the end. A short one shows little."""
AFRESH = 0.7
"""With this much left, the long search does better from its own beginning than from the end of a hurried one."""
LOOK_SECONDS, LOOK_TURNS, MAX_LOOK = 0.2, 20, 0.04
"""With deadlines: a first search shows whether they are in question, if that much time and handing over is cheap."""
REFUTATION, NEAREST = 0.08, 0.5
"""For proving that they cannot be met; and if that is known, for the search, which leaves the rest to explaining."""


def run(data: Indexed, parameters: CpSat, run: Run, start: Start | None) -> Outcome:
    """Search, bound and prove."""
    if search.route(data) == "tour" and not (start and start.fixed):
        return tour.solved(data, run, start, partial(_on_tour, parameters))
    return _follow(parameters, data, run, start)


def _on_tour(parameters: CpSat, line: Indexed, run: Run, start: Start | None) -> Outcome:
    run.prove(fast_bound(line), "bound")
    return _follow(parameters, line, run, start)


def _follow(parameters: CpSat, data: Indexed, run: Run, start: Start | None) -> Outcome:
    if not sizes.search_alone(data, run, start):
        return _Auto(data, parameters.cp_sat, run, start).follow()
    with Sidework(data, run).bounds(run) as rest:
        return search.run(data, Parameters(), rest, start)


def kernels_for(data: Indexed, seconds: float | None) -> set[str]:
    """The groups of kernels of the bounds, proofs and hybrids that there is time for, beside those of `search`."""
    groups = portfolio.kernels_for(data) if seconds and portfolio.worth(data, seconds) else set()
    is_short_tour = search.route(data) == "tour" and len(data.problem.jobs) <= proving.FEW_JOBS
    if seconds and (is_short_tour or proving.choose(data, seconds) == "sequences"):
        groups.add("sequences")
    return groups | {"timetable"} if sizes.uses_matheuristics(data, seconds) else groups


class _Auto:
    def __init__(self, data: Indexed, cp_sat: str, run: Run, start: Start | None) -> None:
        self.cp_sat = cp_sat
        self.data, self.run, self.start, self.iterations = data, run, start, 0
        self.fixed = start.fixed if start else frozenset()
        self.best = Incumbent(data, run, start.batches, "start") if start else None
        self.used, self.limit = data.features, run.remaining()
        self.infeasible = False
        self.conflict: list[int] = []
        self.side = Sidework(data, run)
        self.seen: Seen | None = None
        self.small = sizes.is_small(data)
        self.turn_cost, self.checking_time = sizes.TURN_COST * len(data.release), checking_time(data.problem)

    @property
    def incumbent(self) -> Incumbent:
        assert self.best is not None
        return self.best

    def follow(self) -> Outcome:
        if self.fixed:
            self.hold_fixed()
        elif self.run.budget.iterations is not None:
            self.count_iterations()
        elif prover := proving.choose(self.data, self.limit):
            self.prove_beside(prover)
        elif self.small:
            self.prove()
        else:
            self.improve()
        names = tuple(self.data.problem.jobs[j].name for j in self.conflict)
        return Outcome(self.incumbent.batches, self.iterations, self.infeasible, conflict=names)

    def hold_fixed(self) -> None:
        """Improve the schedule by `lns`, since only the solvers can hold a part of it fixed."""
        with self.side.guard("lns"):
            loop = lns.loop(self.data, Lns(cp_sat=self.cp_sat), self.fixed)
            self.iterations = loop.improve(self.turn(1.0), self.incumbent).iterations

    def count_iterations(self) -> None:
        """No decision may depend on the clock, so that a run repeats. The iterations are those of the search."""
        self.search(self.turn(1.0))
        if self.small and (conflicts := min(MAX_CONFLICTS, (self.run.budget.iterations or 0) // CONFLICT_COST)):
            self.exact(self.run.part(replace(self.run.budget, iterations=conflicts)))

    def search_quickly(self) -> None:
        seconds = QUICK_SECONDS + QUICK_SECONDS_A_PAIR * len(self.data.release) ** 2
        self.search(self.turn(min(QUICK_SEARCH, seconds / max(self.limit, 1e-9))))
        self.refute()

    def prove_beside(self, prover: str) -> None:
        """The proof has one core until it stalls. Then the cover has it, over all that the search has seen."""
        self.seen = seen = Seen(self.data) if prover == "sequences" else None
        self.search_quickly()

        def prove(run: Run) -> None:
            if seen and len(self.data.release) > ARCS_FIRST and "total_tardiness" not in self.used:
                self.side.raise_bounds(run)
            before = run.bound
            self.infeasible |= proving.beside(prover, self.data, run, self.incumbent).infeasible
            if self.infeasible:
                turn.abort()
            else:
                self.side.raise_bounds(run, [old == new for old, new in zip(before, run.bound, strict=True)])

        turn = self.turn(SHARED_PROOF if self.small else PROOF if seen else 1.0)
        if not self.done():
            self.side.beside(turn, prover, prove)
            self.search(turn, afresh=True)
        if self.small:
            self.exact(self.turn(SHARED_PROOF))
        last = self.turn(1.0)
        if seen and not self.done():
            self.side.beside(last, "cover", lambda run: seen.recombine(run, self.incumbent))
        self.search(last)

    def prove(self) -> None:
        """The search needs little time on a small problem, so most of it goes into one long try at a proof."""
        self.search_quickly()
        self.exact(self.turn(FIRST_PROOF))
        before = self.incumbent.rank
        self.search(self.turn(SECOND_SEARCH), with_bound=True)
        if self.incumbent.rank < before:
            self.exact(self.turn(SECOND_PROOF))
        self.search(self.turn(1.0))

    def improve(self) -> None:
        """A short search shows what each other part can add. The long one then leaves time for those that pay."""
        if "deadlines" in self.used and (look := LOOK_SECONDS + LOOK_TURNS * self.turn_cost) < MAX_LOOK * self.limit:
            self.search(self.turn(look / self.limit))
            self.refute()
        if sizes.only_search_pays(self.data, self.limit) or sizes.turns_cost_too_much(self.data, self.limit):
            if "deadlines" in self.used and not self.conflict:
                self.conflict = deadlines.overload(self.data)
            self.search(self.turn(NEAREST if self.conflict else 1.0), with_bound=not self.conflict)
            self.infeasible = bool(self.conflict)
            return
        self.search(self.turn(FIRST_SEARCH))
        self.refute()
        stalled = self.incumbent.value is None or self.run.trace[-1].seconds < STALLED * self.limit
        if stalled and cp.size_of(self.data) <= CP_SIZE_A_SECOND * self.limit:
            self.exact(self.turn(SHORT_PROOF))
        loops = self.matheuristics()
        gain, name = max((self.try_out(name, loop), name) for name, loop in loops.items())
        left = self.run.remaining() / max(self.limit, 1e-9)
        self.search(self.turn(left * (1 - POLISH if gain else 1.0)), with_bound=True, afresh=left > AFRESH)
        if gain:
            self.polish(name, loops[name], 1.0)
        self.search(self.turn(1.0))

    def matheuristics(self) -> dict[str, lns.AnyLoop]:
        loops = {"lns": lns.loop(self.data, Lns(cp_sat=self.cp_sat))}
        if self.limit >= MIP_SECONDS and self.used <= MIP_PROBLEMS and not self.done():
            with self.side.guard("fix-and-optimize"):
                from changeover.hybrid.matheuristics import fix_and_optimize
                from changeover.models.mip.method import trusted

                if trusted(self.data):
                    loops["fix-and-optimize"] = Matheuristic(self.data, fix_and_optimize.engine(FixAndOptimize()))
        return loops

    def try_out(self, name: str, loop: lns.AnyLoop) -> float:
        """Short turns for as long as they pay well. Returns the gain of the last."""
        while (gain := self.polish(name, loop, TRIAL)) >= PAYS:
            pass
        return gain

    def polish(self, name: str, loop: lns.AnyLoop, share: float) -> float:
        """One turn of a matheuristic. Returns the share that it gained on the first level that it changed."""
        before = self.incumbent.rank
        if not self.done() and name not in self.side.failed:
            with self.side.guard(name):
                self.infeasible |= loop.improve(self.turn(share), self.incumbent).infeasible
        pairs = zip(before, self.incumbent.rank, strict=True)
        return next(((old - new) / max(1, abs(old)) for old, new in pairs if old != new), 0.0)

    def search(self, run: Run, with_bound: bool = False, afresh: bool = False) -> None:
        if self.best and (self.done() or run.remaining() < self.turn_cost):
            return
        start = self.start if afresh or not self.best else Start(self.best.batches)
        with self.side.bounds(run) if with_bound else nullcontext(run) as rest:
            if self.seen and search.route(self.data) == "annealing":
                outcome = annealing.run(self.data, rest, start, self.seen.watch)
            else:
                outcome = search.run(self.data, Parameters(), rest, start)
        self.iterations += outcome.iterations
        if self.best:
            self.best.offer(outcome.batches, "search")
        else:
            self.best = Incumbent(self.data, self.run, outcome.batches, "search")

    def exact(self, run: Run) -> None:
        if not self.done() and "cp" not in self.side.failed:
            with self.side.guard("cp"):
                start, solver = Start(self.incumbent.batches), partial(cp.solve_level, cp_sat=self.cp_sat)
                self.infeasible = solve_levels(self.data, run, start, "cp", solver, self.incumbent).infeasible

    def refute(self) -> None:
        if self.incumbent.value is None and not self.done():
            with self.side.guard("cp"):
                self.conflict = deadlines.find_conflict(self.data, self.incumbent.batches, self.turn(REFUTATION))
            if self.conflict and not self.small:
                # The search comes nearer to the deadlines than `lns`, which has the last word.
                self.search(self.turn(deadlines.seconds_to_explain(self.data, self.run) / 2 / self.limit))
            self.infeasible = bool(self.conflict)

    def turn(self, share: float) -> Run:
        """A share of the time limit, or what is left of it once there is time to check the turn's schedule."""
        seconds = min(share * self.limit, max(0.0, self.run.remaining() - self.checking_time))
        return self.run.part(replace(self.run.budget, time_limit=seconds if math.isfinite(seconds) else None))

    def done(self) -> bool:
        return self.infeasible or self.run.over()
