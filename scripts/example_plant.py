"""Write instances/orders.xlsx: a week's orders of an invented paint factory. Run it from the project's root."""

import random
from datetime import date, datetime, timedelta
from pathlib import Path

from changeover.formats.sheets.cells import saving
from changeover.formats.sheets.tables.settings import SETTINGS
from changeover.formats.sheets.writing import sheet

MONDAY = date(2027, 3, 1)
# From light to dark. Going darker takes a rinse, and going lighter a wash.
COLOURS = ("white", "primer", "yellow", "green", "blue", "black")


def orders() -> list[tuple[object, ...]]:
    """Each order is mixed and then filled. The large mixers are faster, and only one of them may take black."""
    rng, rows = random.Random(7), []
    for number in range(4101, 4134):
        job, colour = str(number), rng.choices(COLOURS, (5, 3, 2, 2, 3, 2))[0]
        hours, day = rng.randrange(12, 30) / 4, min(4, (number - 4101 + rng.randrange(2, 7)) // 7)
        release = MONDAY + timedelta(day - 1) if day > 1 and rng.random() < 0.3 else None
        due, weight = MONDAY + timedelta(day), rng.choices((None, 3), (5, 1))[0]
        rows.append(
            (job, 1, hours, "Mixer 1" if colour == "black" else "Mixer 1, Mixer 2", colour, release, due, weight)
        )
        if hours < 5.5:
            rows.append((job, 1, hours + 1.5, "Mixer 3", colour))
        rows.append(
            (job, 2, rng.randrange(7, 17) / 4, rng.choice(("Can line", "Drum line", "Can line, Drum line")), colour)
        )
    return rows


def main() -> None:
    """Write the workbook."""
    wash = [
        ("Mixer 1, Mixer 2, Mixer 3", before, *(0 if f == g else 20 if f < g else 45 + 15 * (f - g) for g in range(6)))
        for f, before in enumerate(COLOURS)
    ]
    flush = [("Can line, Drum line", before, *(30 * (before != after) for after in COLOURS)) for before in COLOURS]
    machines = [
        ("Mixer 1", "blue"),
        ("Mixer 2", "white"),
        ("Mixer 3", "primer"),
        ("Can line", "white"),
        ("Drum line", "blue"),
    ]
    settings = {"start": datetime(2027, 3, 1, 6), "unit": "hours", "objective": "total_tardiness, total_setup"}
    sheets = [
        sheet("jobs", ("job", "step", "duration (h)", "machines", "family", "release", "due", "weight"), orders()),
        sheet("machines", ("machine", "initial_family"), machines),
        sheet("setups", ("machine", "from \\ to (min)", *COLOURS), wash + flush),
        sheet(
            "downtime", ("machine", "start", "end"), [("Mixer 2", datetime(2027, 3, 3, 6), datetime(2027, 3, 3, 12))]
        ),
        sheet(
            "shifts",
            ("day", "start", "end"),
            [("Mon-Fri", "06:00", "14:00"), ("Mon-Fri", "14:00", "22:00"), ("Sat", "06:00", "14:00")],
        ),
        saving.Sheet(
            "settings", ("setting", "value", "help"), [(*item, SETTINGS[item[0]]) for item in settings.items()]
        ),
    ]
    saving.save(Path("instances/orders.xlsx"), sheets)


if __name__ == "__main__":
    main()
