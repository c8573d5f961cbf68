"""Earliness and tardiness: job shops (Baptiste, Flamini and Sourd 2008); one machine (Biskup and Feldmann 2001)."""

import math
import re
from fractions import Fraction
from typing import Any

from changeover.core.errors import InputError
from changeover.core.limits import MAX_WEIGHT, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.problem import Problem, amended
from changeover.formats.benchmarks.routes import MachineNumbers
from changeover.formats.benchmarks.tokens import Tokens, lines_of

OBJECTIVE = {"total_tardiness": 1, "total_earliness": 1}
_INSTANCE = re.compile(r"([0-9]{1,6})-h([0-9]{0,3}\.?[0-9]{1,6})")


def recognise_shop(text: str) -> bool:
    """`n m`, and then three whole numbers and two costs for each operation, of which some have decimals."""
    start = re.match(r"\s*\d+[ \t]+\d+\s+(?:\d+\s+\d+\s+\d+\s+[\d.]+\s+[\d.]+\s+){1,20}", text[:10_000] + "\n")
    return bool(start and "." in start[0])


def parse_shop(text: str, name: str) -> Problem:
    """Read a job shop with `machine time due earliness_cost tardiness_cost` for each step. Each step becomes a job."""
    tokens = Tokens(text)
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    check_size(jobs * machines, machines)
    numbers, steps = MachineNumbers(machines, 0), []
    for j in range(jobs):
        for step in range(machines):
            k, time, due = tokens.numbers(3, f"job {j}").tolist()
            if not numbers.admits(k):
                raise tokens.error(f"job {j} names machine {k}; give one {numbers.range()}")
            steps.append((j, step, k, time, due, tokens.decimals(2, f"the costs of job {j}")))
    tokens.finish()
    if not text[-1].isspace() and len(text.split()[-1]) < len(text.split()[-2]):
        raise InputError(
            "the last cost has fewer digits than the one before it; the file seems truncated, so get a complete copy"
        )
    scale = math.lcm(*(cost.denominator for step in steps for cost in step[-1]))
    model = Model(name, objective=OBJECTIVE)
    for k in range(machines):
        model.add_machine(f"M{k}")
    for j, step, k, time, due, (early, late) in steps:
        weights: dict[str, Any] = {"weight": int(late * scale), "earliness_weight": int(early * scale)}
        after = [f"J{j}.{step - 1}"] * bool(step)
        model.add_job(f"J{j}.{step}", due=due, duration={f"M{k - numbers.first}": time}, after=after, **weights)
    clock = Clock(weight_scale=scale, earliness_scale=scale) if scale > 1 else None
    return amended(model.build(), clock=clock, assumptions=tuple(numbers.notes()))


def recognise_common(text: str) -> bool:
    """Two lines of one number, as many rows of three as the second says, and then one number again."""
    if not re.match(r"\s*\d{1,6}[ \t\r]*\n\s*\d{1,6}[ \t\r]*\n", text[:1000]):
        return False
    lines = lines_of(text[:1_000_000])
    lengths = [len(words) for words in lines[2 : 3 + int(lines[1][0])]]
    return lengths == [3] * int(lines[1][0]) + [1]


def parse_common(text: str, name: str, instance: int | str | None = None) -> Problem:
    """The number of instances; for each, n and n rows `time earliness_weight tardiness_weight`.

    The instance `3-h0.2` is the third, with 0.2 times the total time, rounded down, as the due date.
    """
    tokens, instances = Tokens(text), []
    for k in range(int(tokens.numbers(1, "the number of instances", low=1)[0])):
        jobs = int(tokens.numbers(1, f"the size of instance {k + 1}", low=1)[0])
        check_size(jobs, 1)
        instances.append(tokens.numbers(3 * jobs, f"instance {k + 1}", high=MAX_WEIGHT).reshape(jobs, 3).tolist())
    tokens.finish()
    picked = _INSTANCE.fullmatch(str(instance))
    if not picked or not 1 <= int(picked[1]) <= len(instances):
        raise InputError(
            f"the file holds {len(instances)} instances, and no due date; pick one and the share h of its total "
            "time at which it is due, as in --instance 1-h0.2"
        )
    rows = instances[int(picked[1]) - 1]
    due = math.floor(Fraction(picked[2]) * sum(row[0] for row in rows))
    model = Model(f"{name}-{int(picked[1])}-h{float(picked[2]):g}", objective=OBJECTIVE)
    model.add_machine("M0")
    for j, (time, early, late) in enumerate(rows):
        model.add_job(f"J{j}", weight=late, earliness_weight=early, due=due, duration=time)
    return model.build()
