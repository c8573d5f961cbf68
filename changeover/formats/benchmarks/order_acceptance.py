"""Order acceptance on one machine (Oguz, Salman and Yalcin 2010; Cesaret, Oguz and Salman 2012).

They maximise the profit: the revenue of the accepted orders, less their weighted tardiness. Here an order's revenue is
the cost of rejecting it, so the profit is the revenue of all orders less the objective.
"""

import math
import re
from typing import Any

from changeover.core.errors import InputError
from changeover.core.limits import MAX_SETUP, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.parts.clock import Clock
from changeover.core.problems.problem import Problem, amended
from changeover.formats.benchmarks.tokens import Tokens

_ROWS = ("releases", "times", "due dates", "deadlines")


def recognise(text: str) -> bool:
    """Six lines of numbers between commas, each of which begins with the 0 of the first dummy."""
    return bool(re.match(r"\s*(?:0(?:[ \t]*,[ \t]*[\d.]+){2,}+[ \t\r,]*\n[\s,]*){6}", text[:1_000_000]))


def parse(text: str, name: str) -> Problem:
    """Rows for the orders 0 to n + 1, whose ends are dummies. Row 0 of the matrix has the initial setups."""
    text = text.replace(",", " ")
    size, tokens = len(text.strip().partition("\n")[0].split()), Tokens(text)
    if size < 3:
        raise InputError("line 1 has no order between the two dummies; give each order's release")
    check_size(size, 1, size, 1)
    for number, line in enumerate(text.split("\n"), 1):
        if (count := len(line.split())) not in (0, size):
            raise InputError(
                f"line {number} has {count} numbers, and the first has {size}; correct it, or get a complete copy"
            )
    releases, times, dues, deadlines = (tokens.numbers(size, f"the {row}").tolist() for row in _ROWS)
    revenues, weights = tokens.decimals(size, "the revenues"), tokens.decimals(size, "the tardiness weights")
    setups = tokens.numbers(size * size, "the setups", high=MAX_SETUP).reshape(size, size)
    tokens.finish()
    clock = Clock(
        weight_scale=math.lcm(*(weight.denominator for weight in weights)),
        cost_scale=math.lcm(*(revenue.denominator for revenue in revenues)),
    )
    orders = {f"J{j}": j for j in range(1, size - 1)}
    objective = clock.in_ticks({"total_tardiness": 1, "total_cost": 1})
    model = Model(name, objective=objective, families=list(orders), setup_rule="non_anticipatory")
    model.add_machine("M0")
    model.add_setups(setups[1:-1, 1:-1], initial=setups[0, 1:-1])
    for job, j in orders.items():
        money: dict[str, Any] = {
            "weight": int(weights[j] * clock.weight_scale),
            "rejection_cost": int(revenues[j] * clock.cost_scale),
        }
        model.add_job(
            job, due=dues[j], deadline=deadlines[j], duration=times[j], release=releases[j], family=job, **money
        )
    return amended(model.build(), clock=None if clock == Clock() else clock)
