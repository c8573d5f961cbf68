"""Tiny problems that mix resources, lags and ovens with the other rules, and a brute force over their times."""

import random
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product

from support import ALL_RULES, random_problem

import changeover as co
from changeover.core.problems.parts.resources import Resource


def coupled_problem(seed, operations=4, machines=2, rules=("resources", "lags", "ovens")):
    """Times are short, so that the brute force can try them all."""
    rng = random.Random(f"coupled {seed}")
    while True:
        on = [rule for rule in rules if rng.random() < 0.65] or [rng.choice(rules)]
        plain = random_problem(rng.randrange(10**9), ALL_RULES, operations, machines)
        try:
            return _with_rules(plain, rng, on)
        except co.InputError:
            continue


def _with_rules(problem, rng, on):
    names, reach = [machine.name for machine in problem.machines], 5 * len(problem.operations)
    resources = []
    for r in range(rng.randint(1, 2) if "resources" in on else 0):
        times = sorted(rng.sample(range(reach), 4))
        rows = [(*times[k : k + 2], rng.randint(0, 3)) for k in (0, 2) if rng.random() < 0.5]
        resources.append(Resource(f"R{r}", rng.choice([1, 1, 2, 3]), rows))

    def uses(chance):
        amounts = (rng.choice([1, 1, 1, 2, {name: rng.randint(0, 2) for name in names}]) for _ in resources)
        return {r.name: amount for r, amount in zip(resources, amounts, strict=True) if rng.random() < chance}

    def lag():
        least = rng.choice([0, 0, rng.randint(1, 6)])
        return {"min": least, "max": rng.choice([None, least, least, least + rng.randint(1, 5)])}

    operations, families = [], problem.families[: rng.choice([1, 2, 8])]
    for o, operation in enumerate(problem.operations):
        after = operation.after
        if "lags" in on and o and not after and rng.random() < 0.5:
            after = (f"O{rng.randrange(max(0, o - 3), o)}",)
        lags = {name: lag() for name in after if "lags" in on and rng.random() < 0.8}
        operations.append(replace(operation, after=after, lags=lags, uses=uses(0.6), family=rng.choice(families)))
    machines = [
        replace(machine, batching="parallel", capacity=rng.choice([None, 3, 4, 6]))
        if "ovens" in on and (rng.random() < 0.4 or machine is problem.machines[0])
        else machine
        for machine in problem.machines
    ]
    setups = [replace(entry, uses=uses(0.6)) for entry in problem.setups]
    return replace(problem, machines=machines, resources=resources, operations=operations, setups=setups)


def with_people(needs, chosen):
    """What is used together with one unit of each that is chosen."""
    return {**needs.uses, **{name: needs.uses.get(name, 0) + chosen.count(name) for name in chosen}}


class BruteForce:
    """Every assignment, order and batching, and for each all times that can matter. It reads only the problem's fields.

    Times are raised until every rule but the resources holds. At an overload, one of its holders has to start later.
    """

    WAITS = False

    def __init__(self, problem, best=None):
        self.problem, self.best = problem, best
        self.operations = {operation.name: operation for operation in problem.operations}
        self.down = {m.name: {t for a, b in m.downtime for t in range(a, b)} for m in problem.machines}
        self.tables = {name: entry for entry in problem.setups for name in entry.machines or self.down}
        events = [o.release for o in problem.operations] + [m.available_from for m in problem.machines]
        events += [t + 1 for own in self.down.values() for t in own] + [
            r.calendar[-1][1] for r in problem.resources if r.calendar
        ]
        events += [time for material in problem.materials for time, _ in material.deliveries]
        self.off = {
            r.name: {t for a, b, c in r.calendar if r.pauses and not c for t in range(a, b)} for r in problem.resources
        }
        self.calm = max(events + [job.due or 0 for job in problem.jobs] * self.WAITS)
        for lines in self.decisions():
            self.search(lines)

    def decisions(self):
        machines = self.problem.machines
        options = [[m for m in machines if o.duration_on(m.name) is not None] for o in self.operations.values()]
        for chosen in product(*options):
            places = dict(zip(self.operations, chosen, strict=True))
            if any(
                places.get(o.same_machine_as, places[name]) is not places[name] for name, o in self.operations.items()
            ):
                continue
            shares = [
                [o for o, own in zip(self.operations.values(), chosen, strict=True) if own is m] for m in machines
            ]
            yield from product(*(list(self.batchings(m, share)) for m, share in zip(machines, shares, strict=True)))

    def batchings(self, machine, share):
        if not share or machine.unlimited:
            yield [[o] for o in share]
            return
        together = machine.batching == "parallel" or machine.name in self.tables
        for size in range(1, len(share) + 1 if together else min(2, len(share) + 1)):
            for batch in permutations(share, size):
                if len({o.family for o in batch}) == 1 and sum(o.size for o in batch) <= (machine.capacity or 10**9):
                    yield from (
                        [batch, *rest] for rest in self.batchings(machine, [o for o in share if o not in batch])
                    )

    def setup(self, machine, before, family, opens):
        entry, index = self.tables.get(machine.name), self.problem.families.index
        if entry is None:
            return 0
        if family is None or before is None:
            table = entry.final if family is None else entry.initial
            return 0 if table is None else int(table[index(family or before)])
        if opens and before == family and entry.restart is not None:
            return int(entry.restart[index(family)])
        return int(entry.matrix[index(before), index(family)])

    def steps(self, lines):
        """What runs as one: its machine, its members, its setup, the release for that, and the step before."""
        steps = []
        for machine, line in zip(self.problem.machines, lines, strict=True):
            family, previous = machine.initial_family, None
            for batch in line:
                for members in [batch] if machine.batching == "parallel" else [[o] for o in batch]:
                    opens = members[0] is batch[0]
                    setup = self.setup(machine, family, batch[0].family, opens)
                    steps.append((machine, members, setup, max(o.release for o in batch), previous))
                    family, previous = batch[0].family, None if machine.unlimited else len(steps) - 1
        return steps

    def changeovers(self, steps, table):
        """For each step that follows some family, its cell in a table of its setups."""
        for machine, members, _, _, previous in steps:
            cells = getattr(self.tables.get(machine.name), table, None)
            before = machine.initial_family if previous is None else steps[previous][1][0].family
            if cells is not None and before is not None:
                yield cells[self.problem.families.index(before), self.problem.families.index(members[0].family)]

    def units(self, machine, start, length, pausable, uses=()):
        """The start and the end of work that may start then, and the units of time that it takes."""
        down = self.down[machine.name]
        if length == 0:
            while start in down and start - 1 in down:
                start += 1
            return start, start, []
        held = [name for own in uses for name, n in own.items() if (n if isinstance(n, int) else n.get(machine.name))]
        units, down = [], down.union(*map(self.off.get, held)) if pausable else down
        while len(units) < length:
            units = (units if pausable else []) if start in down else [*units, start]
            start += 1
        return units[0], start, units

    def setup_units(self, machine, start, length, uses=()):
        return (
            self.units(machine, start, length, self.tables[machine.name].pausable, uses)
            if length
            else (start, start, [])
        )

    def search(self, lines):
        steps = self.steps(lines)
        at = {o.name: s for s, step in enumerate(steps) for o in step[1]}
        order = TopologicalSorter({name: o.after for name, o in self.operations.items()})
        if any(self.changeovers(steps, "forbidden")):
            return
        for line in (line for machine, line in zip(self.problem.machines, lines, strict=True) if not machine.unlimited):
            for first, second in pairwise(o.name for batch in line for o in batch):
                order.add(second, first)
        try:
            order.prepare()
        except CycleError:
            return
        longest = sum(s[2] + max(o.duration_on(s[0].name) for o in s[1]) for s in steps)
        horizon = self.calm + longest + sum(lag.min for o in self.operations.values() for lag in o.lags.values())
        entries = [self.tables[step[0].name] if step[2] else None for step in steps]
        crews = ([[with_people(own, chosen)] for chosen in product(*own.one_of)] if own else [[]] for own in entries)
        for self.crews in product(*crews):
            self.explore(steps, at, horizon)

    def handed_over(self, step, name, lag, start, end):
        """When an operation of a step that runs between these times has done what a successor waits for."""
        if not (lag and lag.transfer):
            return end
        machine, members = step[:2]
        length, pausable = max(o.duration_on(machine.name) for o in members), all(o.pausable for o in members)
        first = -(-self.operations[name].duration_on(machine.name) * lag.transfer[0] // lag.transfer[1])
        return (
            self.units(machine, start, length, pausable, [o.uses for o in members])[2][first - 1] + 1
            if first
            else start
        )

    def ends_too_soon(self, step, end, at, ends):
        machine = step[0]
        for o, name, lag in ((own, *pair) for own in step[1] for pair in own.lags.items() if pair[1].transfer):
            arrived, last = ends[at[name]] + lag.min, o.duration_on(machine.name) * lag.transfer[0] // lag.transfer[1]
            if end < arrived or len(set(range(arrived, end)) - self.down[machine.name]) < last:
                return True
        return False

    def explore(self, steps, at, horizon):
        waiting, seen = [(0,) * (2 * len(steps))], set()
        while waiting:
            timed = self.settled(steps, at, list(waiting.pop()), horizon)
            if timed is None or timed[0] in seen:
                continue
            starts, ends, holds = timed
            seen.add(starts)
            value = self.value(self.measures(steps, at, ends))
            if value is None or (self.best is not None and value >= self.best):
                continue
            time, holders = self.conflict(steps, starts, ends, holds)
            if not holders:
                self.best = value
            waiting += [(*starts[:k], time + 1, *starts[k + 1 :]) for k in holders]

    def settled(self, steps, at, starts, horizon):
        """The least times from these: of each step's setup, and of its work."""
        ends, waits, before = [0] * len(steps), self.problem.setup_rule == "non_anticipatory", None
        while before != (starts, ends):
            before, holds = (list(starts), list(ends)), {}
            for s, (machine, members, setup, released, previous) in enumerate(steps):
                links = [(at[name], name, o.lags.get(name)) for o in members for name in o.after]
                arcs = [
                    (self.handed_over(steps[p], name, lag, starts[2 * p + 1], ends[p]), lag) for p, name, lag in links
                ]
                free = max(starts[2 * s], machine.available_from if previous is None else ends[previous])
                if waits:
                    free = max([free, released] + [time for time, _ in arcs])
                for holder in (o for o in (() if previous is None else steps[previous][1]) if o.held_until):
                    for other in (at[name] for name, o in self.operations.items() if holder.name in o.after):
                        if steps[other][0] is not machine:
                            free = max(
                                free, starts[2 * other + 1] if holder.held_until == "next_start" else ends[other]
                            )
                starts[2 * s], prepared, units = self.setup_units(machine, free, setup, self.crews[s])
                holds[2 * s] = machine.name, units, self.crews[s]
                ready = [prepared, starts[2 * s + 1], *(o.release for o in members)]
                ready += [time + (lag.min if lag else 0) for time, lag in arcs]
                length, pausable = max(o.duration_on(machine.name) for o in members), all(o.pausable for o in members)
                uses = [o.uses for o in members]
                starts[2 * s + 1], ends[s], units = self.units(machine, max(ready), length, pausable, uses)
                while self.ends_too_soon(steps[s], ends[s], at, ends) and ends[s] <= horizon:
                    starts[2 * s + 1], ends[s], units = self.units(
                        machine, starts[2 * s + 1] + 1, length, pausable, uses
                    )
                holds[2 * s + 1] = machine.name, units, uses
            for s, step in enumerate(steps):
                for name, lag in (pair for o in step[1] for pair in o.lags.items()):
                    if (
                        before == (starts, ends)
                        and lag.max is not None
                        and starts[2 * s + 1] > ends[at[name]] + lag.max
                    ):
                        starts[2 * at[name] + 1] += 1
            if max(ends) > horizon:
                return None
        return tuple(starts), ends, holds

    def conflict(self, steps, starts, ends, holds):
        """A time, and those of which one has to start after it."""
        for material in (own for own in self.problem.materials if not own.unlimited):
            takes, gives = (
                [sum(getattr(o, k).get(material.name, 0) for o in s[1]) for s in steps] for k in ("takes", "gives")
            )
            for time in sorted(starts[1::2]):
                takers = [s for s in range(len(steps)) if takes[s] and starts[2 * s + 1] <= time]
                coming = [*material.deliveries, *zip(ends, gives, strict=True), (0, material.stock or 0)]
                if sum(takes[s] for s in takers) > sum(amount for when, amount in coming if when <= time):
                    return time, [2 * s + 1 for s in takers]
        return self.overload(holds)

    def overload(self, holds):
        for time in sorted({time for _, units, uses in holds.values() if any(uses) for time in units}):
            for resource in self.problem.resources:
                amounts = {}
                for k, (machine, units, uses) in holds.items():
                    given = [own.get(resource.name, 0) for own in uses if time in units]
                    amounts[k] = sum(amount if isinstance(amount, int) else amount.get(machine, 0) for amount in given)
                if sum(amounts.values()) > next(
                    (c for a, b, c in resource.calendar if a <= time < b), resource.capacity
                ):
                    return time, [k for k in amounts if amounts[k]]
        return None, []

    def completions(self, at, ends):
        return [
            (j, max(ends[at[o.name]] for o in self.operations.values() if j.name in o.jobs)) for j in self.problem.jobs
        ]

    def measures(self, steps, at, ends):
        jobs = self.completions(at, ends)
        if any(job.deadline is not None and end > job.deadline for job, end in jobs):
            return None
        lasts = {step[0]: (s, self.setup(step[0], step[1][0].family, None, True)) for s, step in enumerate(steps)}
        late = [(job.weight, end - job.due) for job, end in jobs if job.due is not None]
        return {
            "makespan": max(ends + [self.setup_units(m, ends[s], final)[1] for m, (s, final) in lasts.items()]),
            "total_tardiness": sum(weight * max(0, time) for weight, time in late),
            "total_completion": sum(job.weight * end for job, end in jobs),
            "max_lateness": max((time for _, time in late), default=0),
            "max_tardiness": max([0, *(time for _, time in late)]),
            "tardy_jobs": sum(weight for weight, time in late if time > 0),
            "total_setup": sum(step[2] for step in steps) + sum(final for _, final in lasts.values()),
        }

    def value(self, measures):
        return measures and tuple(sum(f * measures[name] for name, f in own.items()) for own in self.problem.objective)


def brute_force(problem):
    """The optimal objective, or None if no schedule keeps every rule."""
    return BruteForce(problem).best


@cache
def solved(seed):
    """A tiny problem and its optimum, worked out once for all the tests that need it."""
    return (problem := coupled_problem(seed)), brute_force(problem)
