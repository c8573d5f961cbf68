"""The method `rollout`: the scheme, with the paper's pilots and the user's on all cores."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

import numpy as np

from changeover.core.errors import InputError
from changeover.core.problems.indexed import Indexed, Integers
from changeover.core.runs.run import Outcome, Run, Start
from changeover.heuristics.papers.ciavotta.pilots import LIST, Pilot, PilotState, complete, new_state, table_1
from changeover.heuristics.papers.ciavotta.scheme import Trial, roll_out
from changeover.heuristics.papers.parameters import PILOTS, Rollout, UserPilot
from changeover.kernels.places import batches_of
from changeover.kernels.plant import StructuredArray, build
from changeover.kernels.team import Team


class _Over(Exception):
    """The run ended during a look-ahead."""


class Pilots:
    """The pilots, and a state for each thread. Results are taken in a fixed order, so the thread count changes none."""

    def __init__(self, data: Indexed, parameters: Rollout, team: Team, pool: ThreadPoolExecutor) -> None:
        self.data, self.plant, self.team, self.pool = data, build(data, general=True), team, pool
        known = table_1(self.plant, parameters.shift)
        self.rules = [known[PILOTS.index(pilot)] if isinstance(pilot, str) else pilot for pilot in parameters.pilots]
        self._local, self._user_lock = threading.local(), threading.Lock()

    def _complete(self, head: Sequence[int], number: int) -> PilotState:
        if not hasattr(self._local, "state"):
            self._local.state = new_state(self.plant, self.team.halt)
        state, pilot, fixed = self._local.state, self.rules[number], np.array(head, np.int64)
        if not isinstance(pilot, Pilot):
            pilot = self._consult(pilot, state, fixed)
        complete(self.plant, state, fixed, *pilot)
        return state

    def _consult(self, rule: UserPilot, state: PilotState, head: Integers) -> Pilot:
        """Ask a user's rule for the order of the jobs that are waiting. It is called by one thread at a time."""
        problem, count = self.data.problem, len(state.sequence)
        complete(self.plant, state, head, LIST, 0, np.arange(count))
        last = dict(zip(state.places["machine"][head].tolist(), range(len(head)), strict=True))
        machines = {machine.name: (machine.available_from, machine.initial_family) for machine in problem.machines}
        for k, position in last.items():
            machines[problem.machines[k].name] = (int(state.ends[position]), problem.operations[head[position]].family)
        rest = state.sequence[len(head) :].tolist()
        waiting = [(problem.jobs[self.data.jobs_of[o][0]], problem.operations[o]) for o in rest]
        with self._user_lock:
            answer = rule(waiting, machines) if rest else []
        with suppress(TypeError, ValueError, AttributeError, KeyError):
            order = [self.data.operation_number[operation.name] for _, operation in answer]
            if sorted(order) == rest:
                return Pilot(LIST, 0, np.array(order, np.int64))
        raise InputError(
            f"the pilot {getattr(rule, '__name__', rule)} must return a list of the waiting pairs, each once"
        )

    def _row(self, head: Sequence[int], pilots: Sequence[int]) -> tuple[list[Trial], StructuredArray]:
        row: list[Trial] = []
        for number in pilots:
            if row and self.team.run.over():
                break
            state = self._complete(head, number)
            row.append(Trial(tuple(state.value.tolist()), int(state.sequence[min(len(head), len(state.sequence) - 1)])))
            if row[-1].score == min(trial.score for trial in row):
                places = state.places.copy()
        return row, places

    def run_alone(self) -> None:
        """Offer the best that the pilots make of an empty schedule."""
        row, places = self._row([], range(len(self.rules)))
        self.team.offer(min(trial.score for trial in row), places)

    def look_ahead(self, fixed: Sequence[int], candidates: Sequence[int], pilots: Sequence[int]) -> list[list[Trial]]:
        """Complete each candidate with each pilot, and offer the best of each to the team."""
        rows, run = [], self.team.run
        chunk = 8 * run.budget.workers
        for first in range(0, len(candidates), chunk):
            if run.over():
                raise _Over
            for row, places in self.pool.map(
                lambda job: self._row([*fixed, job], pilots), candidates[first : first + chunk]
            ):
                self.team.offer(min(trial.score for trial in row), places)
                if len(row) < len(pilots) or run.proven():
                    raise _Over
                rows.append(row)
        return rows


def run(data: Indexed, parameters: Rollout, run: Run, start: Start | None) -> Outcome:
    """The best schedule that any pilot completed. An iteration fixes one job."""
    team, count, steps = Team(run, "rollout"), len(data.release), []

    def work(_: object) -> None:
        with ThreadPoolExecutor(run.budget.workers, "changeover") as pool, suppress(_Over):
            pilots = Pilots(data, parameters, team, pool)
            pilots.run_alone()
            rolling = roll_out(count, len(pilots.rules), pilots.look_ahead, parameters.reduction, parameters.pruning)
            for job in islice(rolling, run.budget.iterations if parameters.rollout else 0):
                steps.append(job)

    team.work(work, threads=1)
    return Outcome(batches_of(data, team.best), len(steps))
