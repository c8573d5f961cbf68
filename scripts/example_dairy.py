"""Write instances/dairy.xlsx: a week's orders of an invented dairy. Run it from the project's root."""

import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

from changeover.formats.sheets.cells import saving
from changeover.formats.sheets.cells.saving import Sheet

MONDAY = date(2027, 3, 1)
TANKS, FILLERS = "Tank 1, Tank 2, Tank 3, Tank 4, Tank 5", "Cup filler, Tub filler"
PRODUCTS = {
    "Natural": ("plain", "none", 6),
    "Greek": ("plain", "none", 8),
    "Strawberry": ("fruit", "none", 6),
    "Peach": ("fruit", "none", 6),
    "Hazelnut": ("sweet", "nuts", 7),
}
"""Each with its flavour, its allergen, and the hours for which it ferments."""


def at(day: int, hour: int) -> datetime:
    """A time of the week."""
    return datetime.combine(MONDAY + timedelta(day), time(hour))


def orders() -> list[tuple[object, ...]]:
    """Each lot is pasteurised, ferments in a tank, and stays there until it is filled. Some then go to a laboratory."""
    rng, rows = random.Random(3), list[tuple[object, ...]]()
    for number in range(24):
        lot, product = f"L{2701 + number}", rng.choices(list(PRODUCTS), (4, 2, 3, 2, 2))[0]
        (flavour, allergen, hours), tonnes = PRODUCTS[product], rng.choice((3, 4, 4, 6))
        order = lot, product, flavour, allergen, MONDAY + timedelta(1 + (number + rng.randrange(3)) // 6)
        rows.append((*order, 10, "Pasteuriser", f"{15 * tonnes} min", None, "1 h"))
        rows.append((*order, 20, TANKS, f"{hours} h", None, "10 h"))
        rows.append((*order, 30, "Cup filler", f"{40 * tonnes} min", "yes"))
        if product in ("Natural", "Greek"):
            rows.append((*order, 30, "Tub filler", f"{30 * tonnes} min", "yes"))
        if allergen == "nuts":
            rows[-3:] = [(*row[:4], order[-1] + timedelta(4), *row[5:]) for row in rows[-3:]]
            rows.append((*rows[-1][:5], 40, "Laboratory", "2 working days"))
    return rows


def main() -> None:
    """Write the workbook."""
    machines = [
        ("Pasteuriser", None, None, None, "no"),
        *((tank, "next step ends", None, "Cleaner", "no") for tank in TANKS.split(", ")),
        *((filler, None, None, "Cleaner") for filler in FILLERS.split(", ")),
        ("Laboratory", None, "yes"),
    ]
    setups = [
        (TANKS, "Flavour", "*", "*", 45, 20),
        *((TANKS, "Flavour", flavour, flavour, 20, 5) for flavour in ("plain", "fruit", "sweet")),
        (FILLERS, "Flavour", "*", "*", 30, 15),
        (FILLERS, "Flavour", "plain", "*", 10, 5),
        (FILLERS, "Flavour", "sweet", "plain", "X"),
        (f"{TANKS}, {FILLERS}", "Allergen", "nuts", "none", 90, 120),
        (f"{TANKS}, {FILLERS}", "Allergen", "none", "nuts", 0),
    ]
    shifts = [("Early 1", "06:00", "14:00"), ("Early 2", "06:00", "14:00"), ("Early 3", "06:00", "14:00")]
    shifts += [("Late 1", "14:00", "22:00"), ("Late 2", "14:00", "22:00"), ("Late 3", "14:00", "22:00")]
    skills = [
        ("Early 1", "x", "x", None, None),
        ("Early 2", None, "x", "x", "x"),
        ("Early 3", "x", None, "x", "x"),
        ("Late 1", "x", "x", None, "x"),
        ("Late 2", None, "x", "x", None),
        ("Late 3", "x", None, "x", "x"),
    ]
    header = "Order", "Product", "Flavour", "Allergen", "Due", "Step", "Machines", "Duration", "Pausable", "Max wait"
    settings = {"start": at(0, 6), "unit": "hours", "objective": "total_tardiness, total_cost"}
    sheets = [
        Sheet("Orders", header, orders()),
        Sheet("Machines", ("Machine", "Held until", "Unlimited", "Setup needs", "Setup pausable"), machines),
        Sheet("Setups", ("Machines", "Attribute", "From", "To", "Duration (min)", "Cost"), setups),
        Sheet("Staff", ("Name", "Days", "Start", "End"), [(name, "Mon-Sat", *times) for name, *times in shifts]),
        Sheet("Skills", ("Name", "Pasteuriser", "Cup filler", "Tub filler", "Cleaner"), skills),
        Sheet(
            "Downtime",
            ("Machine", "Person", "Start", "End"),
            [
                ("Pasteuriser", None, at(2, 6), at(2, 10)),
                (None, "Early 2", MONDAY + timedelta(3), MONDAY + timedelta(4)),
            ],
        ),
        Sheet("Settings", ("Setting", "Value"), list(settings.items())),
    ]
    saving.save(Path("instances/dairy.xlsx"), sheets)


if __name__ == "__main__":
    main()
