"""Projects with renewable resources, in Patterson's layout, which PSPLIB and RG300 are also kept in."""

import re

from changeover.core.limits import MAX_AMOUNT, MAX_RESOURCES, check_size
from changeover.core.problems.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens, lines_of


def recognise(text: str) -> bool:
    """`n r`, a row of r capacities, and a first activity that takes and needs nothing, and lists its successors."""
    if not re.match(r"\s*\d{1,9}[ \t]+\d{1,5}[ \t\r]*\n", text):
        return False
    rows = lines_of(text[:20_000])[:3]
    count = int(rows[0][1])
    if len(rows) < 3 or not count or len(rows[1]) != count or len(rows[2]) < count + 3:
        return False
    return set(rows[2][: count + 1]) == {"0"}


def parse(text: str, name: str) -> Problem:
    """Each activity is a job with a machine of its own, so that only precedence and resources hold it up."""
    tokens = Tokens(text)
    count = int(tokens.numbers(1, "the number of activities", low=1)[0])
    check_size(count, count)
    kinds = int(tokens.numbers(1, "the number of resources", high=MAX_RESOURCES)[0])
    model, rows, after = Model(name, objective="makespan"), [], [list[str]() for _ in range(count)]
    capacities = tokens.numbers(kinds, "the capacities", high=MAX_AMOUNT).tolist()
    resources = [model.add_resource(f"R{r}", capacity) for r, capacity in enumerate(capacities, 1)]
    for number in range(1, count + 1):
        rows.append(tokens.numbers(1 + kinds, f"the time and the amounts of activity {number}").tolist())
        followers = int(tokens.numbers(1, f"the number of successors of activity {number}", high=count)[0])
        for successor in (
            tokens.numbers(followers, f"the successors of activity {number}", 1, count) if followers else ()
        ):
            after[successor - 1].append(f"A{number}")
    tokens.finish()
    for number, ((time, *amounts), before) in enumerate(zip(rows, after, strict=True), 1):
        uses = {resource: amount for resource, amount in zip(resources, amounts, strict=True) if amount}
        model.add_job(f"A{number}", duration={model.add_machine(f"M{number}"): time}, uses=uses, after=before)
    return model.build()
