"""Tiny problems that mix earliness, costs and optional jobs with all other rules, and a brute force for them."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations

from coupled import BruteForce, coupled_problem
from support import ALL_RULES, random_problem

from changeover.core.errors import InputError
from changeover.core.problems.parts.items import Setups
from changeover.core.problems.parts.objective import REGULAR
from changeover.core.problems.parts.resources import Resource
from changeover.core.problems.problem import amended

EARLY, COST = "total_earliness", "total_cost"


def money_problem(
    seed, operations=4, machines=2, kinds=("earliness", "costs", "optional"), coupled=0.5, rules=ALL_RULES
):
    """`coupled` is the chance of resources, lags and ovens."""
    rng = random.Random(f"money {seed}")
    on = [kind for kind in kinds if rng.random() < 0.65] or [rng.choice(kinds)]
    if rng.random() < coupled:
        problem = coupled_problem(rng.randrange(10**9), operations, machines)
    else:
        problem = random_problem(rng.randrange(10**9), rules, operations, machines)
    levels = [dict(level) for level in problem.objective]
    for measure in [EARLY] * ("earliness" in on) + [COST] * bool({"costs", "optional"} & set(on)):
        if rng.random() < 0.3 and len(levels) < 3:
            levels.insert(rng.randint(0, len(levels)), {measure: 1})
        else:
            rng.choice(levels[:1] + levels)[measure] = rng.randint(1, 3)
    if "earliness" in on and rng.random() < 0.5:
        next(level for level in levels if EARLY in level)[rng.choice([REGULAR[1], *REGULAR])] = rng.randint(1, 3)

    def job(job):
        due = job.due if job.due is None or "earliness" not in on else job.due + rng.randint(0, 3 * operations)
        cost = rng.choice([0, *[rng.randint(1, 40)] * 5]) if "optional" in on and rng.random() < 0.7 else None
        return replace(job, due=due, earliness_weight=rng.randint(0, 4), rejection_cost=cost)

    def cost():
        by_machine = {machine.name: rng.randint(0, 12) for machine in problem.machines if rng.random() < 0.9}
        return rng.choice([0, rng.randint(0, 9), by_machine, by_machine, by_machine]) if "costs" in on else 0

    work = [replace(operation, cost=cost()) for operation in problem.operations]
    return replace(problem, objective=levels, jobs=[job(own) for own in problem.jobs], operations=work)


def bridging_problem(seed, operations=4):
    """Optional jobs are cheap, and most setups are so long that a way through another family is shorter."""
    rng = random.Random(f"bridging {seed}")
    problem = money_problem(seed, operations, rng.choice([1, 1, 2]), ["optional"], 0.2, ALL_RULES - {"deadlines"})
    families = ["F0", "F1", "F2"]

    def times():
        return [rng.choice([0, 1, 20, 25]) for _ in families]

    def setups(machine):
        return Setups([times() for _ in families], [machine.name], times(), rng.choice([None, times()]), times())

    return replace(
        problem,
        objective=[{rng.choice([*REGULAR, *["total_setup"] * 5]): 1, COST: 1}, rng.choice(REGULAR)],
        families=families,
        machines=[replace(m, initial_family=rng.choice([None, *families])) for m in problem.machines],
        jobs=[replace(job, rejection_cost=rng.choice([None, 0, 2])) for job in problem.jobs],
        operations=[replace(operation, family=rng.choice(families)) for operation in problem.operations],
        setups=list(map(setups, problem.machines)),
    )


def obstructed_problem(seed, operations=4):
    """Optional work has lags that may contradict each other, or needs more room or tools than there ever are."""
    rng = random.Random(f"obstructed {seed}")
    problem = money_problem(seed, operations, 2, ["optional", rng.choice(["costs", "earliness"])])
    jobs = [replace(job, rejection_cost=rng.choice([None, *[rng.randint(0, 200)] * 3])) for job in problem.jobs]
    objective = [{**problem.objective[0], COST: 1}, *problem.objective[1:]]
    problem = replace(problem, jobs=jobs, objective=objective, resources=[*problem.resources, Resource("tool")])
    for o, operation in enumerate(problem.operations):
        after = [before.name for before in problem.operations[max(0, o - 2) : o]]
        lags = {name: {"min": (least := rng.randint(0, 3)), "max": least + rng.randint(0, 6)} for name in after}
        change = rng.choice([{}, *[{"after": after, "lags": lags}] * 5, {"size": 9}, {"uses": {"tool": 2}}])
        work = [replace(own, **change) if own is operation else own for own in problem.operations]
        with suppress(InputError):  # The work is not optional.
            problem = replace(problem, operations=work)
    return problem


class MoneyForce(BruteForce):
    """The same with waiting. A job that is early either stays where it is, or one of its operations ends later."""

    WAITS = True

    def __init__(self, problem, best, rejection):
        self.rejection = rejection
        super().__init__(problem, best)

    def explore(self, steps, at, horizon):
        cost = self.rejection + sum(o.cost_on(step[0].name) for step in steps for o in step[1])
        cost += int(sum(self.changeovers(steps, "cost")))
        counts = any(EARLY in level for level in self.problem.objective)
        waiting, seen = [((0,) * (2 * len(steps)), frozenset())], set()
        while waiting:
            starts, staying = waiting.pop()
            timed = self.settled(steps, at, list(starts), horizon)
            if timed is None or (timed[0], staying) in seen:
                continue
            starts, ends, holds = timed
            seen.add((starts, staying))
            jobs, measures = self.completions(at, ends), self.measures(steps, at, ends)
            if measures is None or not staying <= set(jobs):
                continue
            early = {(j, end): j.earliness_weight * (j.due - end) for j, end in jobs if (j.due or 0) > end}
            bound = self.value(measures | {COST: cost, EARLY: sum(early[own] for own in staying)})
            if self.best is not None and bound >= self.best:
                continue
            time, holders = self.conflict(steps, starts, ends, holds)
            waiting += [((*starts[:k], time + 1, *starts[k + 1 :]), staying) for k in holders]
            if holders:
                continue
            value = self.value(measures | {COST: cost, EARLY: sum(early.values())})
            self.best = min(value, self.best or value)
            for job, end in [own for own in early if counts and early[own] and own not in staying][:1]:
                waiting.append((starts, staying | {(job, end)}))
                for s in {at[o.name] for o in self.operations.values() if job.name in o.jobs}:
                    later = self.ending_after(steps[s], starts[2 * s + 1], end)
                    waiting.append(((*starts[: 2 * s + 1], later, *starts[2 * s + 2 :]), staying))

    def ending_after(self, step, start, end):
        machine, members = step[:2]
        length, pausable = max(o.duration_on(machine.name) for o in members), all(o.pausable for o in members)
        while self.units(machine, start, length, pausable, [o.uses for o in members])[1] <= end:
            start += 1
        return start


def without(problem, rejected):
    """The problem of the other jobs."""
    jobs = [replace(job, rejection_cost=None) for job in problem.jobs if job not in rejected]
    served = {job.name for job in jobs}
    kept = {o.name: o for o in problem.operations if served & set(o.jobs)}
    operations = [
        replace(
            o,
            jobs=[name for name in o.jobs if name in served],
            after=[name for name in o.after if name in kept],
            lags={name: lag for name, lag in o.lags.items() if name in kept},
        )
        for o in kept.values()
    ]
    return amended(problem, jobs=jobs, operations=operations)


def brute_force(problem, best=None):
    """The optimal objective over all subsets, orders and times, or None if no schedule keeps every rule."""
    optional = [job for job in problem.jobs if job.rejection_cost is not None]
    for size in range(len(optional), -1, -1):
        for rejected in combinations(optional, size):
            cost = sum(job.rejection_cost for job in rejected)
            if size == len(problem.jobs):
                value = tuple(level.get(COST, 0) * cost for level in problem.objective)
                best = min(value, best or value)
            else:
                best = MoneyForce(without(problem, rejected), best, cost).best
    return best


@cache
def solved(seed):
    """A tiny problem and its optimum, worked out once for all the tests that need it."""
    return (problem := money_problem(seed)), brute_force(problem)
