"""Precedence as the cells of a workbook: numbered steps, and a table of links where those cannot say it."""

from collections.abc import Iterator

import networkx as nx

from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.parts.items import Lag, Operation
from changeover.core.problems.problem import Problem


def wait_cells(clock: Clock, lag: Lag | None) -> tuple[object, object, str | None]:
    """The least and the longest wait, and the transfer batch."""
    lag = lag or Lag()
    share = "{} of {}".format(*lag.transfer) if lag.transfer else None
    return clock.units(lag.min) if lag.min else None, None if lag.max is None else clock.units(lag.max), share


class Routes:
    """A step's number is one more than that of its predecessors in the same job. `are_chains` if that says it all."""

    def __init__(self, problem: Problem) -> None:
        self._operations = problem.operations
        job_of = {o.name: o.jobs[0] for o in problem.operations}
        inner = [(before, o.name) for o in problem.operations for before in o.after if job_of[before] == o.jobs[0]]
        generations = nx.topological_generations(nx.DiGraph(inner))
        self._numbers = {name: number for number, names in enumerate(generations, 1) for name in names}
        self._of_job: dict[str, list[Operation]] = {}
        for operation in sorted(problem.operations, key=self._number):
            self._of_job.setdefault(operation.jobs[0], []).append(operation)
        self.are_chains = all(
            operation.after == tuple(before.name for before in route[max(0, k - 1) : k])
            for route in self._of_job.values()
            for k, operation in enumerate(route)
        )

    def _number(self, operation: Operation) -> int:
        return self._numbers.get(operation.name, 1)

    def steps(self, job: str) -> Iterator[tuple[Operation, int | None, Lag | None]]:
        """A job's operations, each with its number, and with the wait after it unless that stands among the links."""
        route = self._of_job.get(job, [])
        for operation, following in zip(route, [*route[1:], None], strict=False):
            lag = following.lags.get(operation.name) if following and self.are_chains else None
            yield operation, None if self.are_chains and len(route) == 1 else self._number(operation), lag

    def links(self, clock: Clock) -> Iterator[tuple[object, ...]]:
        """The rows of the table of precedence."""
        for operation in () if self.are_chains else self._operations:
            for before in operation.after:
                yield before, operation.name, *wait_cells(clock, operation.lags.get(before))
