"""Tuning a method's parameters with Optuna: chosen on training instances, and judged on others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from changeover.bench import scores
from changeover.bench.entrants import entrants
from changeover.bench.running import orders
from changeover.bench.store import Levels, row_of
from changeover.bench.study import Instance, Study
from changeover.core.errors import InputError, unknown
from changeover.core.runs.parameters import tuning_ranges
from changeover.methods import METHODS, find

Outcomes = dict[str, list[Levels | None]]
"""By instance, the value of each seed's run."""


@dataclass(frozen=True)
class Tuned:
    """The best trial. Its scores are the mean excess over the defaults, in percent: below 0 is better."""

    parameters: dict[str, object]
    training: float
    validation: float


def chosen_ranges(method: str, only: Sequence[str], held: Mapping[str, object]) -> dict[str, Any]:
    """The ranges of the named parameters, or of all, apart from the parameters that are held."""
    declared = tuning_ranges(find(method).parameters)
    for name in only:
        if name not in declared:
            raise unknown("parameter to tune", name, declared)
    if spans := {name: span for name, span in declared.items() if name not in held and (not only or name in only)}:
        return spans
    able = [name for name, other in METHODS.items() if tuning_ranges(other.parameters)]
    raise InputError(f"{method} has nothing left to tune; methods that have are {', '.join(able)}")


def split(training: Study, validation: Study | None) -> tuple[list[Instance], list[Instance]]:
    """The instances for training and for validation. If none are given for validation, every third is held back."""
    instances = training.instances
    if validation is None:
        if len(instances) < 2:
            raise InputError("tuning needs other instances to be judged on; give at least two, or --validate")
        return [one for k, one in enumerate(instances) if k % 3 != 1], instances[1::3]
    for twin in (one for one in validation.instances if one.fingerprint in {own.fingerprint for own in instances}):
        raise InputError(f"{twin.name} is both for training and for validation; leave it out of one")
    return instances, validation.instances


class Tuner:
    """Each trial's runs go through a study's pool, side by side."""

    def __init__(self, pool: Any, study: Study, method: str, held: Mapping[str, object]) -> None:
        try:
            import optuna
        except ImportError:
            raise InputError("tuning needs Optuna; install Changeover with the extra [tune]") from None
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._optuna, self._pool, self._study, self._method, self._held = optuna, pool, study, method, held

    def _run(self, instances: list[Instance], parameters: Mapping[str, object]) -> Outcomes:
        (entrant,) = entrants({"method": self._method, "parameters": {**self._held, **parameters}}, Path())
        outcomes: Outcomes = {instance.fingerprint: [] for instance in instances}
        tasks = (replace(task, entrant=entrant) for task in self._study.tasks(instances))
        for task, reply in self._pool.run(orders(tasks)):
            if reply.result is None and not parameters:
                raise InputError(f"{self._method} fails on {task.instance.name} ({reply.error}); mend that first")
            outcomes[task.instance.fingerprint].append(row_of(task, reply).value)
        return outcomes

    def _score(self, instances: list[Instance], parameters: Mapping[str, object], defaults: Outcomes) -> float:
        outcomes = self._run(instances, parameters)
        return fmean(scores.difference(outcomes[key], defaults[key]) for key in defaults)

    def tune(
        self,
        sets: tuple[list[Instance], list[Instance]],
        spans: Mapping[str, Any],
        trials: int,
        seed: int,
        tell: Callable[[int, float, float], None],
    ) -> Tuned:
        """The defaults are the mark to beat. Ctrl-C ends the trials, and the best so far is validated."""
        training, validation = sets
        defaults = self._run(training, {})
        search = self._optuna.create_study(sampler=self._optuna.samplers.TPESampler(seed=seed % 2**32))
        best, lowest = dict[str, object](), 0.0
        kinds = {field.name: type(field.default) for field in fields(find(self._method).parameters)}
        for number in range(1, trials + 1):
            trial = search.ask()
            parameters = {name: _suggest(trial, name, span, kinds[name]) for name, span in spans.items()}
            try:
                score = self._score(training, parameters, defaults) if self._fits(parameters) else 200.0
            except KeyboardInterrupt:
                break
            search.tell(trial, score)
            best, lowest = (parameters, score) if score < lowest else (best, lowest)
            tell(number, score, lowest)
        judged = self._score(validation, best, self._run(validation, {})) if best else 0.0
        return Tuned({**self._held, **best}, lowest, judged)

    def _fits(self, parameters: Mapping[str, object]) -> bool:
        """Whether the method accepts these parameters together, since some values rule others out."""
        try:
            return bool(list(entrants({"method": self._method, "parameters": {**self._held, **parameters}}, Path())))
        except InputError:
            return False


def _suggest(trial: Any, name: str, span: Any, kind: type) -> object:
    if kind is str:
        return trial.suggest_categorical(name, span)
    suggest = trial.suggest_int if kind is int else trial.suggest_float
    return suggest(name, *span, log=span[0] > 0 and span[1] >= 30 * span[0])
