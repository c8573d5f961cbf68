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
    """What playing a plan many times has shown.

    Attributes:
        mean: The mean value of each level.
        error: The standard error of each mean.
        jobs: For each job, the share of the runs in which it is `on_time`, and its `median` and `p90` completion.
        breaches: The deadlines and longest waits that some runs break, each with the share of those runs.
        broken: The share of the runs with any breach.
        runs: How often the plan was played.
        variation: The variation of the durations that state none of their own.
        seed: The seed of the runs.
        assumptions: What the plays took for granted, in words.
        result: The plan that was played, at its planned times.
    """

    mean: tuple[float, ...]
    error: tuple[float, ...]
    jobs: tuple[JobRisk, ...] = field(repr=False)
    breaches: tuple[Breach, ...]
    broken: float
    runs: int
    variation: float
    seed: int
    assumptions: tuple[str, ...] = field(repr=False)
    result: Result = field(repr=False, compare=False)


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
    """What limits a plan.

    Attributes:
        bottlenecks: The changes with the greatest gain first. Each has a `name`, a `kind`, a `change` and a `gain`.
        level: The label of the level on which the gains are measured.
        assumptions: What the comparison took for granted, in words.
        result: The plan that was asked about.
    """

    bottlenecks: tuple[Bottleneck, ...]
    level: str
    assumptions: tuple[str, ...] = field(repr=False)
    result: Result = field(repr=False, compare=False)
