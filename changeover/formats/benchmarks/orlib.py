"""OR-Library's weighted tardiness collections (Crauwels, Potts and Van Wassenhove 1998)."""

import re

from changeover.core import values
from changeover.core.errors import InputError
from changeover.core.limits import MAX_TIME, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens

INSTANCES = 125


def recognise(text: str) -> bool:
    """The file has no header: it is numbers from the start, and more than one to a job of each instance."""
    return bool(re.match(r"\s*(?:[0-9]+\s+){40}", text))


def parse(text: str, name: str, instance: int | str | None = None, machines: int = 1) -> Problem:
    """125 instances, each n times, n weights and n due dates. On m machines, due dates are divided by m."""
    tokens = Tokens(text)
    count = tokens.count_left()
    numbers = tokens.numbers(count, "the instances", low=-MAX_TIME)
    jobs, rest = divmod(count, 3 * INSTANCES)
    if rest:
        raise tokens.error(
            f"{count:,} numbers are not {INSTANCES} OR-Library instances of times, weights and due dates; "
            "the file is truncated or in another format, so get a complete copy",
            count,
        )
    if instance is None:
        raise InputError(f"the file holds {INSTANCES} instances; pick one with --instance 1 to {INSTANCES}")
    if str(instance) not in map(str, range(1, INSTANCES + 1)):
        raise InputError(f"there is no instance {instance!r}; pick one with --instance 1 to {INSTANCES}")
    machines = values.whole(machines, "--machines", low=1)
    check_size(jobs, machines)
    instances = numbers.reshape(INSTANCES, 3, jobs)
    # Nothing states n. A file cut at a multiple of 375 numbers would pass for another n, with its columns mixed up,
    # and then due dates of 0 (every published collection has many) stand where times and weights should be.
    for k, column, j in zip(*(instances[:, :2] < 1).nonzero(), strict=True):
        raise tokens.error(
            f"{instances[k, column, j]} stands where a time or weight of 1 or more should; "
            "correct it, or get a complete copy if the file is truncated",
            int((3 * k + column) * jobs + j),
        )

    model = Model(f"{name}{f'-{machines}m' if machines > 1 else ''}-{instance}", objective="total_tardiness")
    for k in range(machines):
        model.add_machine(f"M{k}")
    for j, (duration, weight, due) in enumerate(instances[int(instance) - 1].T.tolist()):
        model.add_job(f"J{j}", weight=weight, due=due // machines, duration=duration)
    return model.build()
