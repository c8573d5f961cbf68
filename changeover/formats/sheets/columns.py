"""The tables that a problem can have, their columns, and what else people call them."""

import re
from dataclasses import dataclass
from unicodedata import normalize


@dataclass(frozen=True)
class Column:
    """`synonyms` are separated by commas, the likeliest first. Only a `timed` column has a unit."""

    help: str
    synonyms: str = ""
    required: bool = False
    timed: bool = False


@dataclass(frozen=True)
class Layout:
    """A table."""

    synonyms: str
    columns: dict[str, Column]


_MACHINE = "machines, resource, resources, line, lines, work center, work centre, equipment, machine name, machine id"
_LENGTH = "processing time, process time, run time, time, length, setup time, changeover time, setup, changeover"
_WHEN = "a date with or without a time of day, or a number of units from the start"

TABLES = {
    "jobs": Layout(
        "job, orders, order, tasks, work orders, operations",
        {
            "job": Column(
                "The order's name or number. It stands in each of the order's rows.",
                "order, job id, job name, job no, job number, order id, order no, order nr, order number, work order, "
                "jobs, orders, task, id, name",
                required=True,
            ),
            "step": Column(
                "Steps run in the order of their numbers, or of the rows if they are words. "
                "Rows with the same job and step are alternative machines.",
                "stage, step no, step number, op, op no, operation no, operation number",
            ),
            "duration": Column(
                "How long the step takes: 1.5, 1:30 or 90 min. A unit may stand in the header, as in Duration (h).",
                "processing time, process time, run time, production time, time, length",
                required=True,
                timed=True,
            ),
            "machines": Column(
                "The machines that can run it, separated by commas. Empty means all.",
                "machine, eligible machines, allowed machines, " + _MACHINE,
            ),
            "family": Column(
                "What decides the changeover, such as a product or a colour.",
                "product family, setup family, product group, product, material, recipe, sku, colour, color",
            ),
            "release": Column(
                f"It starts no earlier: {_WHEN}.",
                "release date, release time, released, earliest start, ready, ready date, ready time, available from",
                timed=True,
            ),
            "due": Column(
                "Ending later costs. A date without a time of day means the end of that day.",
                "due date, due time, due by, due on, due at, delivery date, delivery",
                timed=True,
            ),
            "deadline": Column("Ending later is forbidden.", "hard deadline, latest end, latest finish", timed=True),
            "weight": Column("How much the order's lateness counts: a whole number. Empty means 1.", "importance"),
            "size": Column("What it takes of a batch's capacity. Empty means 1.", "batch size, lot size"),
            "pausable": Column(
                "yes if it may pause over downtime and between shifts. Empty means no.",
                "can pause, interruptible, resumable, pauseable",
            ),
            "operation": Column("A name for the step in the plan. Empty gives job.step.", "operation name"),
        },
    ),
    "machines": Layout(
        "machine, resources, lines, equipment, work centers, work centres",
        {
            "machine": Column("The machine's name.", _MACHINE + ", name, id", required=True),
            "available_from": Column(f"It works no earlier: {_WHEN}.", "available, free from, from", timed=True),
            "capacity": Column("The most that the sizes in one batch add up to.", "batch capacity, campaign length"),
            "initial_family": Column(
                "The family that it is set up for at the start.",
                "current family, initial product, current product, start family, last family, last product",
            ),
        },
    ),
    "setups": Layout(
        "setup, changeovers, changeover, setup times, changeover times, setup matrix, changeover matrix",
        {
            "from": Column(
                "The family before. * is any other, (start) an empty machine, (new batch) a full batch of the same.",
                "from family, from product, previous, before",
                required=True,
            ),
            "to": Column(
                "The family after. * is any other, and (end) is the clean-up after the last order.",
                "to family, to product, next, after",
                required=True,
            ),
            "duration": Column("How long the changeover takes.", _LENGTH, required=True, timed=True),
            "machine": Column("The machines that the row is for. Empty means all.", _MACHINE),
        },
    ),
    "downtime": Layout(
        "downtimes, maintenance, stops, breakdowns",
        {
            "machine": Column("The machines that stop. Empty means all.", _MACHINE),
            "start": Column(f"When the stop begins: {_WHEN}.", "from, begin, start time, start date", True, True),
            "end": Column(
                "When it ends. A date without a time of day includes that day.",
                "to, until, finish, end time, end date",
                True,
                True,
            ),
        },
    ),
    "shifts": Layout(
        "shift, working hours, working week, calendar",
        {
            "day": Column("The days on which the shift begins: Mon, Mon-Fri or Sat, Sun.", "days, weekday", True),
            "start": Column("The time of day at which it begins.", "from, begin, start time, shift start", True),
            "end": Column(
                "When it ends: on the next day, if that is no later.", "to, until, end time, shift end", True
            ),
            "machine": Column("Machines with shifts of their own. Empty is for all the others.", _MACHINE),
        },
    ),
    "settings": Layout("setting, options, parameters", {}),
}

SETTINGS = {
    "start": "The date and time at which the plan begins.",
    "unit": "The unit of numbers whose header names none: seconds, minutes, hours or days.",
    "objective": "What to minimise, in order of priority. The default is total_tardiness, makespan.",
    "setup_rule": "anticipatory: a changeover may run ahead of its order's release. non_anticipatory: it waits.",
    "timezone": "A zone such as Europe/Berlin, for daylight saving. Without one, every day has 24 hours.",
    "date_order": "dmy or mdy, for dates such as 03/04/2027.",
    "decimal": "point or comma, for numbers such as 1,234.",
    "resolution": "Such as 1 min: round all times to it, to the safe side. Without it, nothing is rounded.",
    "encoding": "The code page of CSV files, such as cp1250. It can only be given with --setting.",
    "name": "The problem's name. The default is the file's.",
}

UNITS = {
    word: unit
    for unit, words in {
        "second": "s sec secs second seconds",
        "minute": "m min mins minute minutes",
        "hour": "h hr hrs hour hours std",
        "day": "d day days",
    }.items()
    for word in words.split()
}


def key(text: object) -> str:
    """A header or keyword without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", normalize("NFKC", str(text)).casefold())


def names(name: str, synonyms: str) -> list[str]:
    """The keys of a name and its synonyms, the likeliest first."""
    return [key(word) for word in (name, *synonyms.split(",")) if word]


def split_unit(header: str) -> tuple[str, str | None]:
    """A header's key, and what it has in brackets or as a last word that is a unit: Duration (h), duration_min."""
    header = normalize("NFKC", header)
    if match := re.fullmatch(r"(.*?)[(\[]\s*(?:in\s+)?([^()\[\]]*)[)\]]\W*", header, re.DOTALL):
        return key(match[1]), key(match[2])
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold().strip(" .*:"))
    if words[-1] in UNITS and (len(words) > 1 or len(words[0]) > 3):
        return "".join(words[: -2 if words[-2:-1] == ["in"] else -1]) or "duration", words[-1]
    return key(header), None
