"""What limits a plan. Each remedy is searched beside the unchanged problem, from the same plan with the same seeds."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import product

from changeover.answers.remedies import Remedy, remedies
from changeover.core.errors import InputError
from changeover.core.limits import MAX_SEED
from changeover.core.problems.problem import Problem
from changeover.core.runs.findings import Bottleneck, Bottlenecks
from changeover.core.runs.result import KEEPS_RULES, Result
from changeover.core.runs.run import Budget
from changeover.core.runs.signals import stop_on_interrupt
from changeover.core.schedules.schedule import Schedule
from changeover.report.view import View
from changeover.solve import solve

PAIRS, MOST_TRIED, MOST_TRIED_IF_SMALL, SMALL = 3, 6, 12, 300
SEARCHING = 0.75
"""The share of a search's time that it can spend on searching. The rest goes to preparing and checking."""
ENOUGH, ENOUGH_EACH = 0.15, 0.002
"""No search needs more seconds than these, in all and for each operation."""


def ranked(shown: Result, plan: Schedule, budget: Budget, stop: threading.Event) -> Bottlenecks:
    """The bottlenecks of a plan, which is also given as the result that is `shown`."""
    began, view = time.perf_counter(), View(shown)
    problem, size = view.problem, len(view.problem.operations)
    tried, problems = list[Remedy](), [problem]
    for remedy in remedies(view, MOST_TRIED_IF_SMALL if size <= SMALL else MOST_TRIED):
        with suppress(InputError):  # Such as a twin that the problem's size or its other rules have no room for.
            problems.append(remedy.made())
            tried.append(remedy)

    def search(own: Problem, seed: int, seconds: float | None, iterations: int | None) -> Result:
        limits = {"time_limit": seconds, "iterations": iterations, "seed": seed % (MAX_SEED + 1), "workers": 1}
        return solve(own, "search", start=plan, freeze_until=view.now, stop=stop, **limits)  # type: ignore[arg-type]

    with stop_on_interrupt(stop), ThreadPoolExecutor(budget.workers) as pool:
        iterations, left = budget.iterations, (budget.time_limit or 0) - (time.perf_counter() - began)
        if iterations is None:
            seconds = max(0, SEARCHING * left * budget.workers / (PAIRS * len(problems) + budget.workers))
            pilot = search(problem, budget.seed, min(seconds, ENOUGH + ENOUGH_EACH * size), None)
            iterations, left = pilot.iterations, left - pilot.seconds
        end, took = time.perf_counter() + left, [0.0]

        def paired(task: tuple[int, Problem]) -> Result | None:
            """The first pair is always searched, and later ones while there is time."""
            is_late = budget.iterations is None and task[0] and time.perf_counter() + max(took) > end
            if stop.is_set() or is_late:
                return None
            since, found = time.perf_counter(), search(task[1], budget.seed + task[0], None, iterations)
            took.append(time.perf_counter() - since)
            return None if stop.is_set() else found

        runs = list(pool.map(paired, product(range(PAIRS * bool(tried)), problems)))
    plain = runs[:: len(problems)]
    values = next((own.objective for own in plain if own and own.objective), shown.objective or ())
    level = next((n for n, value in enumerate(values) if value), 0)
    found = [_gain(remedy, plain, runs[n :: len(problems)], level) for n, remedy in enumerate(tried, 1)]
    best = sorted(filter(None, found), key=lambda own: (-own.gain, -own.low - own.high))
    return Bottlenecks(tuple(best), problem.labels()[level], tuple(_assumptions(plain, iterations)), shown)


def _gain(
    remedy: Remedy, plain: Sequence[Result | None], own: Sequence[Result | None], level: int
) -> Bottleneck | None:
    """The gain of the middle pair. It is within the noise unless every plan with the change beats all without."""
    pairs = [
        (first.objective[level], second.objective[level], second)
        for first, second in zip(plain, own, strict=True)
        if first and first.objective and second and second.objective and second.status in KEEPS_RULES
    ]
    if not pairs:
        return None
    pairs.sort(key=lambda pair: pair[0] - pair[1])
    gains, (before, after, result) = [pair[0] - pair[1] for pair in pairs], pairs[(len(pairs) - 1) // 2]
    is_noise = len(pairs) < 2 or max(pair[1] for pair in pairs) >= min(pair[0] for pair in pairs)
    return Bottleneck(*remedy[:3], before - after, gains[0], gains[-1], is_noise, len(pairs), result)


def _assumptions(plain: Sequence[Result | None], iterations: int) -> Iterator[str]:
    yield "only what late orders wait for longest was tried, or if none is late, what the last orders wait for"
    yield (
        f"each change was searched from the plan beside the unchanged problem, with the same seeds and {iterations:,}"
        " iterations; all work that is neither begun nor pinned could move"
    )
    yield "a gain is that of the middle pair, and within the noise unless every plan with the change beat all without"
    yield "each change stands alone and costs nothing; gains do not add up"
    if any(own and own.status not in KEEPS_RULES for own in plain):
        yield "no plan without a change kept every rule; only the changes that lead to such a plan are listed"
