"""Projects in Patterson's layout, which PSPLIB and RG300 are also kept in. Koné and others (2013) add stocks to it."""

import re

from changeover.core.limits import MAX_AMOUNT, MAX_MATERIALS, MAX_RESOURCES, check_size
from changeover.core.problems.building.model import Model
from changeover.core.problems.problem import Problem
from changeover.formats.benchmarks.tokens import Tokens, lines_of


def recognise(text: str) -> bool:
    """`n r` or `n r q`, a row of r capacities and q stocks, and a first activity that lasts and needs nothing."""
    if not re.match(r"\s*\d{1,9}([ \t]+\d{1,5}){1,2}[ \t\r]*\n", text):
        return False
    rows = lines_of(text[:20_000])[:3]
    count = int(rows[0][1])
    if len(rows) < 3 or not count or len(rows[1]) != sum(map(int, rows[0][1:])) or len(rows[2]) < count + 3:
        return False
    return set(rows[2][: count + 1]) == {"0"}


def parse(text: str, name: str) -> Problem:
    """Each activity is a job with a machine of its own, so that only precedence and resources hold it up."""
    tokens = Tokens(text)
    count = int(tokens.numbers(1, "the number of activities", low=1)[0])
    check_size(count, count)
    kinds = int(tokens.numbers(1, "the number of resources", high=MAX_RESOURCES)[0])
    stocks = (
        int(tokens.numbers(1, "the number of stocks", high=MAX_MATERIALS)[0])
        if re.match(r"\s*(\d+[ \t]+){2}\d", text)
        else 0
    )
    model, rows, after = Model(name, objective="makespan"), [], [list[str]() for _ in range(count)]
    capacities = tokens.numbers(kinds, "the capacities", high=MAX_AMOUNT).tolist()
    resources = [model.add_resource(f"R{r}", capacity) for r, capacity in enumerate(capacities, 1)]
    levels = tokens.numbers(stocks, "the stocks").tolist() if stocks else []
    materials = [model.add_material(f"S{s}", level) for s, level in enumerate(levels, 1)]
    for number in range(1, count + 1):
        rows.append(tokens.numbers(1 + kinds + 2 * stocks, f"the time and the amounts of activity {number}").tolist())
        followers = int(tokens.numbers(1, f"the number of successors of activity {number}", high=count)[0])
        for successor in (
            tokens.numbers(followers, f"the successors of activity {number}", 1, count) if followers else ()
        ):
            after[successor - 1].append(f"A{number}")
    tokens.finish()
    for number, ((time, *amounts), before) in enumerate(zip(rows, after, strict=True), 1):
        uses = {resource: amount for resource, amount in zip(resources, amounts[:kinds], strict=True) if amount}
        flows = (dict(zip(materials, amounts[kinds + side :: 2], strict=True)) for side in (0, 1))
        takes, gives = flows if 1 < number < count else ({}, {})
        duration = {model.add_machine(f"M{number}"): time}
        model.add_job(f"A{number}", duration=duration, uses=uses, after=before, takes=takes, gives=gives)
    return model.build()
