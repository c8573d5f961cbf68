"""A study: instances × methods × budgets × seeds. All of it is checked before any of it runs."""

import hashlib
import itertools
import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from changeover.bench import instances, published
from changeover.bench.entrants import Entrant, entrants
from changeover.bench.instances import Source, several
from changeover.bench.published import Known
from changeover.core.errors import InputError, at
from changeover.core.runs.run import Budget
from changeover.formats import documents
from changeover.methods import DEFAULT_METHOD, choose
from changeover.solve import make_budget

FORMAT, VERSION = "changeover-study", 1
_BUDGET_KEYS = ("time_limit", "iterations", "workers")
_KEYS = ("instances", "methods", "seeds", "budgets", *_BUDGET_KEYS, "timeout", "best_known", "stop_at_best_known")


@dataclass(frozen=True)
class Instance:
    """A problem of the study, without its content."""

    source: Source
    name: str
    fingerprint: str
    known: Known


@dataclass(frozen=True)
class Task:
    """One run. It is stopped from outside at `target`, which its method never sees, and killed after `timeout`."""

    instance: Instance
    entrant: Entrant
    budget: Budget
    target: tuple[int, ...] | None
    timeout: float | None

    @property
    def key(self) -> str:
        """Differs if anything does that could change the result, or its label."""
        budget = self.budget
        parts = (self.instance.fingerprint, self.entrant.label, self.entrant.identity, self.target)
        limits = (budget.time_limit, budget.iterations, budget.seed, budget.workers)
        return hashlib.sha256(repr((parts, limits)).encode()).hexdigest()[:16]


class Study:
    """`table` has the keys of a study file. Its paths start from `base`. A run gets at most `cores`."""

    def __init__(self, table: Mapping[str, Any], base: Path, cores: int, default_workers: int) -> None:
        table = dict(table)
        documents.take_header(
            {"format": table.pop("format", FORMAT), "version": table.pop("version", VERSION)}, FORMAT, VERSION
        )
        self._table = table = documents.check_fields(table, _KEYS, ("instances",))
        self.seeds = instances.seeds(table.get("seeds", 1))
        wanted = list(dict.fromkeys(self._budgets(default_workers)))
        self.budgets = list(dict.fromkeys(replace(budget, workers=min(cores, budget.workers)) for budget in wanted))
        self.notes = [f"a run gets {cores} workers, one for each core"] * (self.budgets != wanted)
        self.timeout = table.get("timeout") and make_budget(table["timeout"], None, 0, 1).time_limit
        self.entrants = [
            one for entry in several(table.get("methods", DEFAULT_METHOD)) for one in entrants(entry, base)
        ]
        self.entrants = list({(one.label, one.identity): one for one in self.entrants}.values())
        for label, count in Counter(entrant.label for entrant in self.entrants).items():
            if count > 1:
                raise InputError(f"two different methods are called {label!r}; give each a label")
        sources = [source for entry in several(table["instances"]) for source in instances.sources(entry, base)]
        given = [base / path for path in several(table.get("best_known", []))]
        values = published.Values(given)
        self.instances = list({(one := self._checked(source, values)).fingerprint: one for source in sources}.values())
        if not (self.instances and self.entrants and self.budgets):
            raise InputError("the study has no run; give at least one instance, method and budget")

    def _budgets(self, default_workers: int) -> Iterator[Budget]:
        shared = {key: self._table[key] for key in _BUDGET_KEYS if key in self._table}
        for entry in several(self._table.get("budgets", {})):
            with at("budgets"):
                table = shared | documents.check_fields(entry, _BUDGET_KEYS, ())
            for limits, _ in instances.combinations(table, "a budget"):
                yield make_budget(
                    limits.get("time_limit"), limits.get("iterations"), 0, limits.get("workers", default_workers)
                )

    def _checked(self, source: Source, values: published.Values) -> Instance:
        problem = source.load()
        with at(source.place):
            for entrant in self.entrants:
                if entrant.method:
                    choose(entrant.method, problem)
        return Instance(source, problem.name, instances.fingerprint(problem), values.of(problem, source.beside))

    def __len__(self) -> int:
        return len(self.instances) * len(self.entrants) * len(self.budgets) * len(self.seeds)

    def tasks(self, among: list[Instance] | None = None) -> Iterator[Task]:
        """Every run, one instance after another: on the study's own, or on these."""
        stops = self._table.get("stop_at_best_known", False)
        for instance, budget, entrant in itertools.product(among or self.instances, self.budgets, self.entrants):
            target = instance.known.upper if stops else None
            yield from (
                Task(instance, entrant, replace(budget, seed=seed), target, self.timeout) for seed in self.seeds
            )


def pack(instance: Instance) -> bytes:
    """An instance's problem, ready to travel."""
    problem = instance.source.load()
    if instances.fingerprint(problem) != instance.fingerprint:
        raise InputError(f"{instance.source.place} has changed since the study began; run the study again")
    return pickle.dumps(problem)
