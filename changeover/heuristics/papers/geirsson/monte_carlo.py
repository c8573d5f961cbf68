"""The method `mc-rollout` (Geirsson 2012, chapters 3 to 5): dispatch the job whose rollouts look best."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.geirsson.playouts import DispatchState, advance, ascend, new_state, play
from changeover.heuristics.papers.parameters import DISPATCH_RULES, MonteCarlo
from changeover.kernels import randomness
from changeover.kernels.places import arrange, batches_of
from changeover.kernels.plant import NEVER, StructuredArray, records
from changeover.kernels.team import Team, Worker, value_of


def choose(policy: str, makespans: list[Integers], quantile: int) -> int:
    """The job with the least mean makespan: of its lowest quantile, or of all. Jobs without rollouts come last."""
    parts = quantile if policy == "quantile" else 1
    scores = [np.sort(found)[: -(-len(found) // parts)].mean() if len(found) else math.inf for found in makespans]
    return int(np.argmin(scores))


class Dispatcher:
    """A state for each thread. Each job's rollouts have their own generator, so the thread count changes nothing."""

    def __init__(self, data: Indexed, parameters: MonteCarlo, team: Team, pool: ThreadPoolExecutor) -> None:
        self.parameters, self.team, self.pool = parameters, team, pool
        self.states = [new_state(data, parameters.fill_gaps, team.halt) for _ in range(team.run.budget.workers)]
        self.pilot = DISPATCH_RULES.index(parameters.pilot)
        self.problem = data.problem
        self.followed: tuple[int, StructuredArray] = (NEVER, None)
        """The best rollout that begins as the partial schedule does, which a fortified rollout follows."""
        self._ascending(0, rollouts=0)  # Both allocations are then compiled with the toy, and neither on the clock.

    def _prepare(self, state: DispatchState, job: int) -> None:
        stream = int(state.status["done"][0]) * (state.queue.shape[1] + 1) + job + 1
        state.random[:], state.status["best"] = randomness.generator(self.team.run.budget.seed, stream), NEVER

    def _note(self, makespan: int, sequence: StructuredArray) -> None:
        if makespan < self.followed[0]:
            self.followed = (makespan, sequence)
            operations = self.states[0].operations
            by_time = np.lexsort((-operations["time"][sequence["operation"]], sequence["end"]))
            places = arrange(operations["machine"], np.argsort(sequence["operation"][by_time]))
            self.team.offer(value_of(self.problem, makespan), places)

    def _played(self, state: DispatchState, job: int, count: int) -> tuple[Integers, StructuredArray]:
        makespans = np.zeros(count, np.int64)
        self._prepare(state, job)
        play(state, job, self.pilot, makespans)
        return makespans, state.sequences[1].copy()

    def alone(self) -> None:
        """Play the pilot's own schedule, without any look-ahead."""
        makespans, sequence = self._played(self.states[0], -1, 1)
        self._note(int(makespans[0]), sequence)

    def _evenly(self, jobs: int) -> list[Integers]:
        """(5.1). The plain rollout has one for each job."""
        count = 1 if self.parameters.policy == "plain" else max(1, self.parameters.rollouts // jobs)
        threads = len(self.states)

        def share(thread: int) -> list[tuple[Integers, StructuredArray]]:
            own = range(thread, jobs, threads)
            return [self._played(self.states[thread], job, count) for job in own if not self.team.halt[0]]

        shares, results = list(self.pool.map(share, range(threads))), []
        for job in range(jobs):
            for makespans, sequence in shares[job % threads][job // threads :][:1]:
                self._note(int(makespans.min()), sequence)
                results.append(makespans)
        return results

    def _ascending(self, jobs: int, rollouts: int) -> list[Integers]:
        state, given = self.states[0], self.parameters
        pulls, elite = (records(size, arm="i8", makespan="i8") for size in (rollouts, given.elite))
        self._prepare(state, -1)
        ascend(state, self.pilot, given.delta, pulls, elite, records(jobs, pulls="i8", elite="i8"))
        self._note(int(state.status["best"][0]), state.sequences[1].copy())
        return [pulls["makespan"][pulls["arm"] == job] for job in range(jobs)]

    def decide(self) -> None:
        """Roll out, and dispatch one job."""
        given, state = self.parameters, self.states[0]
        jobs, done = int(state.status["jobs"][0]), int(state.status["done"][0])
        makespans = self._ascending(jobs, given.rollouts) if given.allocation == "threshold" else self._evenly(jobs)
        if self.team.halt[0]:
            return
        along = state.queue["operation"][0, :jobs].tolist().index(self.followed[1]["operation"][done])
        late = done >= (1 - given.fortified_share) * len(state.operations)
        fortified = given.policy == "fortified" or (given.policy == "hybrid" and late)
        job = along if fortified else choose(given.policy, makespans, given.quantile)
        if job != along:
            self.followed = (NEVER, self.followed[1])
        for each in self.states:
            advance(each, job)


def run(data: Indexed, parameters: MonteCarlo, run: Run, start: Start | None) -> Outcome:
    """The best schedule of any rollout. An iteration dispatches one operation."""
    team = Team(run, "mc-rollout")
    decisions = min(len(data.release), math.inf if run.budget.iterations is None else run.budget.iterations)

    def dispatch_all(worker: Worker) -> None:
        with ThreadPoolExecutor(run.budget.workers, "changeover") as pool:
            dispatcher = Dispatcher(data, parameters, team, pool)
            dispatcher.alone()
            while parameters.rollouts and worker.iterations < decisions and not run.over():
                dispatcher.decide()
                worker.iterations += 1

    team.work(dispatch_all, threads=1)
    return Outcome(batches_of(data, team.best), team.iterations)
