"""First lists where money counts. A dispatch rule knows only time, so a policy tells it what money asks for.

The policy says which jobs are rejected, how soon before its due date a job may end, and which machines are too dear.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from changeover.core.problems.features import features
from changeover.core.problems.indexed import INELIGIBLE, Indexed, Integers
from changeover.core.problems.objective import COST, EARLINESS, REGULAR
from changeover.core.problems.problem import counts_earliness, horizon
from changeover.core.problems.subsets import accepted
from changeover.core.schedules.measures import NEVER
from changeover.heuristics.construction.proxy import Readings, proxy_of
from changeover.heuristics.construction.rules import Rules
from changeover.kernels.network import new_network, shortest_durations, typical_duration
from changeover.kernels.plant import Plant, Records, build, by_duration
from changeover.kernels.serial.lists import Lister, Value

REJECTED_SHARES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.03)
"""The shares of the optional jobs that are tried as rejected, those that earn least for their work first."""
LEADS = (0, 1, 3, 8, 20, 50)
"""The times by which a job may be early that are tried, in typical durations."""
DEAR_SHARES = (1.0, 0.75, 0.5, 0.25)
"""The shares that are tried as barred, of the choices that cost more than an operation's cheapest."""
MAX_TRIED = 100_000
"""The operations times the settings of one kind that are tried. Large problems try fewer of them."""
PRUNED = 3
"""One in so many of the jobs that do not pay is rejected at a time. That makes room for the others."""


class Policy(NamedTuple):
    """The default asks for nothing."""

    rejected: frozenset[int] = frozenset()
    lead: int = NEVER
    """No job's last step is released more than this before it would end on the due date."""
    surcharge: int = NEVER
    """No operation takes a machine that costs more than this above its cheapest."""


def varying_money(data: Indexed) -> list[str]:
    """The measures of money in the objective that can differ between two schedules of the same jobs."""
    has_choices = COST in features(data.problem) and data.extra_cost.any()
    return [EARLINESS] * counts_earliness(data.problem) + [COST] * bool(has_choices)


class Dispatcher:
    """Lists by a rule and a policy, evaluated in a lister. Without money, there is only the default policy."""

    def __init__(self, lister: Lister) -> None:
        self.lister, self.data, self.readings = lister, lister.data, Readings(lister.data)
        self.proxy = proxy_of(self.data)
        self._plant, self._network = build(self.proxy, general=True), new_network(self.proxy)
        self.policy, self.way = Policy(), 0
        """The best so far, and the best reading of its list."""

    def begin(self) -> None:
        """Try the likeliest rule under one setting after another, and keep what gains."""
        best = self._tried(self.policy)
        for field, settings in (("rejected", self._selections), ("lead", self._leads), ("surcharge", self._surcharges)):
            options: list[Any] = list(dict.fromkeys(settings()))
            for setting in options[:: 1 + len(options) * self.lister.size // MAX_TRIED]:
                policy = self.policy._replace(**{field: setting})
                if (tried := self._tried(policy))[0] < best[0]:
                    best, self.policy = tried, policy
        self.way = best[1]

    def _tried(self, policy: Policy) -> tuple[Value, int]:
        entries = self.rules(policy).first_list()
        values = [self.evaluate(self.lister, entries, policy, way) for way in range(len(self.readings.ways))]
        return min(values), values.index(min(values))

    def evaluate(self, lister: Lister, entries: Records, policy: Policy, way: int) -> Value:
        """The best value of one reading of a list, as the jobs that do not pay are rejected too."""
        turns, rejected = self.readings.turns(lister, entries, way), set(policy.rejected)
        lister.select(rejected)
        value = lister.evaluate(turns)
        while self.data.optional and len(losing := self._losing(lister)):
            rejected.update(losing[::PRUNED].tolist())
            lister.select(rejected)
            value = min(value, lister.evaluate(turns))
        return value

    def rules(self, policy: Policy) -> Rules:
        """The dispatch rules for the proxy under a policy. What is rejected comes behind all else."""
        plant = self._plant
        if policy != Policy():
            plant = _with_durations(plant, self._durations(policy))
            plant.operations["release"][: self.lister.size] = self._releases(policy)
            plant.operations["release"][self._put_off(policy)] = self._horizon
        return Rules(self.proxy, plant, self._network)

    def proxy_under(self, policy: Policy, with_money: bool) -> tuple[Indexed, list[int]]:
        """A problem whose good schedules suit a policy; and the numbers that its operations have here.

        If it keeps its money, no machine is barred as too dear.
        """
        problem, given = self.proxy.problem, self.data.problem
        known = {*REGULAR, *varying_money(self.data)}
        levels = ({measure: level[measure] for measure in level if measure in known} for level in given.objective)
        if with_money and len(known) > len(REGULAR):
            problem, policy = replace(problem, objective=tuple(filter(None, levels))), policy._replace(surcharge=NEVER)
        elif policy == Policy():
            return self.proxy, list(range(self.lister.size))
        durations, releases = self._durations(policy), self._releases(policy).tolist()
        operations, names = list(problem.operations), list(self.data.machine_number)
        for o in np.flatnonzero((durations != self.proxy.duration).any(axis=1)).tolist():
            own = {name: time for name, time in zip(names, durations[o].tolist(), strict=True) if time != INELIGIBLE}
            operations[o] = replace(operations[o], duration=own)
        for o in np.flatnonzero(releases != self.proxy.release).tolist():
            operations[o] = replace(operations[o], release=releases[o])
        part, numbers = accepted(Indexed(replace(problem, operations=tuple(operations))), policy.rejected)
        return Indexed(part), numbers

    @cached_property
    def _horizon(self) -> int:
        return horizon(self.data.problem)

    def _put_off(self, policy: Policy) -> list[int]:
        """Those that are left out, unless something else would wait for them."""
        data, late = self.data, self.data.left_out(policy.rejected)
        for o in reversed(data.topological if late else ()):
            if not late.issuperset(data.successors[o]):
                late.discard(o)
        return list(late)

    def _releases(self, policy: Policy) -> Integers:
        waits = self.lister.dues - shortest_durations(self.lister.plant) - policy.lead
        return np.array(np.maximum(self.proxy.release, waits))

    def _durations(self, policy: Policy) -> Integers:
        if policy.surcharge == NEVER:
            return self.proxy.duration
        return np.where(self.data.extra_cost > policy.surcharge, INELIGIBLE, self.proxy.duration)

    def taking_back(self, policy: Policy, share: float) -> Policy:
        """A policy that accepts this share of its rejected jobs too: those that earn most for their work."""
        rejected = [j for j in self._by_margin if j in policy.rejected]
        return policy._replace(rejected=frozenset(rejected[: int((1 - share) * len(rejected))]))

    def _selections(self) -> Iterator[frozenset[int]]:
        for share in REJECTED_SHARES if self.data.optional else ():
            yield frozenset(self._by_margin[: round(share * len(self._by_margin))])

    @cached_property
    def _by_margin(self) -> list[int]:
        """The optional jobs, those that earn least for their work first."""
        data, durations = self.data, shortest_durations(self.lister.plant)
        optional = sorted(data.optional)
        work = np.array([1 + durations[data.operations_of[j]].sum() for j in optional])
        costs = np.array([data.least_cost[data.operations_of[j]].sum() for j in optional])
        margins = self.lister.appraisal.selection.jobs["rejection_cost"][optional] - costs
        return list(np.array(optional)[np.argsort(margins / work, kind="stable")].tolist())

    def _leads(self) -> list[int]:
        return [int(lead * typical_duration(self._plant)) for lead in LEADS] if self.lister.waiting else []

    def _surcharges(self) -> list[int]:
        if COST not in varying_money(self.data):
            return []
        extras = np.sort(self.data.extra_cost[self.data.extra_cost > 0])
        return [int(extras[int((1 - share) * len(extras))]) - 1 for share in DEAR_SHARES]

    def _losing(self, lister: Lister) -> Integers:
        """The optional jobs that break a rule, or by themselves cost more than rejecting them; by their completions."""
        selection, slots = lister.appraisal.selection, lister.slots
        jobs = lister.network.jobs[: len(selection.jobs)]
        members, firsts = selection.members, selection.jobs["first_member"]
        ends = np.maximum.reduceat(slots["end"][members], firsts)
        own_costs = selection.money.cost[members, slots["machine"][members]] * (lister.rows["serves"][members] == 1)
        costs = np.add.reduceat(own_costs, firsts) - selection.jobs["rejection_cost"]
        late = np.maximum(0, ends - jobs["due"])
        losses = {"total_tardiness": jobs["weight"] * late, "tardy_jobs": jobs["weight"] * (late > 0), COST: costs}
        losses["total_completion"] = jobs["weight"] * ends
        verdict = (ends > jobs["deadline"]) + np.add.reduceat(slots["broken"][members], firsts)
        for level in self.data.problem.objective:
            loss = sum(factor * losses.get(measure, 0) for measure, factor in level.items())
            verdict = np.where(verdict == 0, loss, verdict)
        losing = np.flatnonzero((verdict > 0) & selection.jobs["optional"] & ~selection.jobs["rejected"])
        return losing[np.argsort(ends[losing], kind="stable")]


def _with_durations(plant: Plant, durations: Integers) -> Plant:
    operations = plant.operations.copy()
    operations["eligible"][: len(durations)] = (durations != INELIGIBLE).sum(axis=1)
    duration = np.vstack([durations, plant.duration[-1]])
    return plant._replace(operations=operations, duration=duration, fastest=by_duration(durations))
