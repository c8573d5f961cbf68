"""Objectives: levels in order of priority, each a weighted sum of measures."""

from collections.abc import Iterable, Mapping

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_WEIGHT

REGULAR = (
    "makespan",
    "total_tardiness",
    "total_completion",
    "max_lateness",
    "tardy_jobs",
    "total_setup",
    "max_tardiness",
)
"""The measures of time in which no job gains by ending later."""
EARLINESS, COST = "total_earliness", "total_cost"
MEASURES = (*REGULAR, EARLINESS, COST)
WEIGHTED = ("total_tardiness", "total_completion", "tardy_jobs")
"""The measures in which a job counts by its weight."""
LATEST = frozenset({"max_lateness", "max_tardiness"})
"""The measures that the latest job alone decides. The second is the first, but never below 0."""
MAX_LEVELS = 12
_OWN = "own "

Level = Mapping[str, int]
ObjectiveLike = str | Level | Iterable[str | Level]


def levels(objective: ObjectiveLike) -> tuple[Level, ...]:
    """An objective as a tuple of {measure: coefficient}. A lone measure or sum is one level."""
    given = (objective,) if isinstance(objective, str | Mapping) else values.listed(objective, "objective")
    if not 1 <= len(given) <= MAX_LEVELS:
        raise InputError(f'objective has {len(given)} levels; give 1 to {MAX_LEVELS}, such as ["makespan"]')
    return tuple(_level(level) for level in given)


def _level(level: object) -> Level:
    terms = {level: 1} if isinstance(level, str) else level
    if not isinstance(terms, Mapping) or not terms:
        raise InputError(f'objective has the level {shown(level)}; give a measure, or a sum such as {{"makespan": 2}}')
    for measure in terms:
        if measure not in MEASURES:
            raise unknown(
                "objective measure", measure, [f"total_{measure}"] if f"total_{measure}" in MEASURES else MEASURES
            )
    checked = {m: values.whole(c, f"the objective's coefficient of {m}", high=MAX_WEIGHT) for m, c in terms.items()}
    if not any(checked.values()):
        raise InputError(f"objective has the level {shown(level)}, which is always 0; give a positive coefficient")
    return {measure: coefficient for measure, coefficient in checked.items() if coefficient}


def parse(text: str) -> tuple[Level, ...]:
    """Read an objective as the command line writes it: `makespan+3*total_tardiness,total_setup`."""
    result = []
    for part in text.split(","):
        level: dict[str, int] = {}
        for term in part.split("+"):
            factor, star, measure = (piece.strip() for piece in term.rpartition("*"))
            if star and not (factor.isdecimal() and len(factor) < 20):
                raise InputError(f"cannot read {shown(term)}; write a whole number first, as in 3*total_tardiness")
            level[measure] = level.get(measure, 0) + int(factor or 1)
        result.append(level)
    return levels(result)


def label(level: Level) -> str:
    """A level in the notation that `parse` reads."""
    return "+".join(measure if factor == 1 else f"{factor}*{measure}" for measure, factor in level.items())


def stops_at_zero(objective: Iterable[Level]) -> bool:
    """Whether these levels gain nothing from a greatest lateness below 0."""
    return LATEST.intersection(measure for level in objective for measure in level) == {"max_tardiness"}


def own_label(number: int, name: str) -> str:
    """The label of a level that a user's extension states: by the name of its variable, or else by its number."""
    return _OWN + (" ".join(name.split()) or ("goal" if number == 0 else f"goal #{number + 1}"))


def is_own(label: str) -> bool:
    """Whether a label is that of a user's level, whose unit only the user knows."""
    return label.startswith(_OWN)


def evaluate(objective: Iterable[Level], measures: Mapping[str, int]) -> tuple[int, ...]:
    """The value of each level."""
    return tuple(sum(factor * measures[measure] for measure, factor in level.items()) for level in objective)
