"""The answers of `risk` and `bottlenecks`. Times and values are in the ticks of their `result`."""

from dataclasses import dataclass, field

from changeover.core.runs.result import Result


@dataclass(frozen=True)
class JobRisk:
    """The share of the runs in which a job is `on_time`, or None without a date; and when it is complete.

    It is complete by `p10`, `median` and `p90` in a tenth, in half and in nine tenths of the runs.
    """

    job: str
    on_time: float | None
    median: int
    p90: int
    p10: int
    planned: int


@dataclass(frozen=True)
class Breach:
    """The `share` of the runs that break a `rule`: a job's "deadline", or the "max_lag" before an operation."""

    rule: str
    subject: str
    share: float


@dataclass(frozen=True)
class Risk:
    """What `runs` plays of a plan showed. `mean` has a value for each level, and `error` the standard error of that."""

    mean: tuple[float, ...]
    error: tuple[float, ...]
    jobs: tuple[JobRisk, ...] = field(repr=False)
    breaches: tuple[Breach, ...]
    broken: float
    """The share of the runs with any breach."""
    runs: int
    variation: float
    seed: int
    assumptions: tuple[str, ...] = field(repr=False)
    result: Result = field(repr=False, compare=False)
    """The plan that was played, at its planned times."""


@dataclass(frozen=True)
class Bottleneck:
    """What a `change` to a "machine", a "crew" or a "material" gains. `low` and `high` are the range of the pairs."""

    name: str
    kind: str
    change: str
    gain: int
    low: int
    high: int
    within_noise: bool
    pairs: int
    result: Result = field(repr=False, compare=False)
    """The checked plan that has this gain. It is for the problem with the change."""


@dataclass(frozen=True)
class Bottlenecks:
    """The best comes first. Gains are on one `level` of the objective, by its label."""

    bottlenecks: tuple[Bottleneck, ...]
    level: str
    assumptions: tuple[str, ...] = field(repr=False)
    result: Result = field(repr=False, compare=False)
    """The plan that was asked about."""
