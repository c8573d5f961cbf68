"""Write instances/metal-shop.xlsx: three weeks' orders of an invented metal shop. Run it from the project's root."""

import random
from collections import Counter
from datetime import date, datetime, time, timedelta
from pathlib import Path

from changeover.formats.sheets.cells import saving
from changeover.formats.sheets.cells.saving import Sheet

MONDAY = date(2027, 3, 1)
LATHES, WELDING, BRAKES = "Lathe 1, Lathe 2", "Weld 1, Weld 2", "Brake 1, Brake 2"
ROUTES = {
    "Bracket": [("Laser", 15, 0.5), (BRAKES, 20, 0.8)],
    "Panel": [("Laser", 15, 2.5), (BRAKES, 25, 3)],
    "Axle": [("Saw", 10, 1), (LATHES, 30, 5)],
    "Frame": [("Saw", 10, 4), (WELDING, 20, 18), ("Galvaniser", None, None)],
    "Cabinet": [(WELDING, 20, 15), ("Bench", 10, 12)],
    "Trolley": [("Bench", 15, 14)],
}
"""By product, each step's machines, its setup and its minutes for one piece."""
BILL = [
    ("Bracket", "Sheet 3 mm", 0.35, "kg", None),
    ("Panel", "Sheet 1.5 mm", 4.2, "kg", None),
    ("Axle", "Bar 25 mm", 0.6, "m", None),
    ("Frame", "Tube 40x40", 5.4, "m", None),
    ("Frame", "Bracket", 4, "pcs", 20),
    ("Cabinet", "Panel", 5, "pcs", None),
    ("Cabinet", "Hinge", 2, "pcs", 20),
    ("Trolley", "Frame", 1, "pcs", None),
    ("Trolley", "Axle", 2, "pcs", None),
    ("Trolley", "Wheel", 4, "pcs", None),
]
BIG_LOT = 1800


def day(number: int) -> date:
    """A working day, counted from 0."""
    return MONDAY + timedelta(number + 2 * (number // 5))


def lots() -> list[tuple[str, int, date | None]]:
    """Customers order cabinets, trolleys and spare parts. The lots that feed those have no dates of their own."""
    rng, made = random.Random(5), list[tuple[str, int, date | None]]()
    for number in range(12):
        trolleys, cabinets, due = rng.choice((10, 12, 20)), rng.choice((8, 10, 16)), 5 + number * 3 // 4
        made += [("Frame", trolleys, None), ("Axle", 2 * trolleys, None), ("Trolley", trolleys, day(due))]
        made += [("Panel", 5 * cabinets, None), ("Cabinet", cabinets, day(due - rng.randrange(2, 5)))]
    made += [(rng.choice(("Axle", "Panel")), rng.choice((30, 50, 80)), day(rng.randrange(1, 12))) for _ in range(16)]
    return [*made, *[("Bracket", 200, None)] * 3, ("Bracket", BIG_LOT, day(6))]


def orders() -> list[tuple[object, ...]]:
    """The big lot is bent in three parts. Axles move on to the lathe by tens."""
    rows = list[tuple[object, ...]]()
    for number, (product, quantity, due) in enumerate(lots()):
        for step, (machines, setup, each) in enumerate(ROUTES[product], 1):
            times = setup, each, None if each else "2 working days"
            moves = 10 if (product, step) == ("Axle", 1) else None, 3 if (quantity, step) == (BIG_LOT, 2) else None
            rows.append((f"WO-{4101 + number}", product, quantity, due, 10 * step, machines, *times, *moves))
    return rows


def supply() -> tuple[list[tuple[object, ...]], list[tuple[object, ...]]]:
    """Less than half of the metal and the wheels is on hand. Nothing is said of hinges."""
    needed, units = Counter[str](), {line[1]: line[3] for line in BILL}
    for product, quantity, _ in lots():
        needed.update({line[1]: int(line[2] * quantity) + 1 for line in BILL if line[0] == product})
    bought = [name for name in needed if name not in (*ROUTES, "Hinge")]
    stock = [(name, round(0.45 * needed[name], -1), units[name]) for name in bought]
    coming = [
        (name, round(0.33 * needed[name], -1), units[name], day(first + k % 3))
        for first in (2, 6)
        for k, name in enumerate(bought)
    ]
    return [*stock, ("Bracket", 150, "pcs")], list(coming)


def main() -> None:
    """Write the workbook."""
    machines = ["Laser", "Saw", *", ".join((BRAKES, LATHES, WELDING)).split(", "), "Bench"]
    skills = [
        ("Cutter", "Saw, Brake 1, Brake 2"),
        ("Bender", "Brake 1, Brake 2, Bench"),
        ("Turner 1", f"{LATHES}, Saw"),
        ("Turner 2", f"{LATHES}, Brake 2"),
        ("Welder 1", WELDING),
        ("Welder 2", f"{WELDING}, Bench"),
        ("Fitter", "Bench, Saw"),
    ]
    header = ("Order", "Product", "Quantity", "Due", "Step", "Machines", "Setup (min)", "Time per piece (min)")
    settings = {"start": datetime.combine(MONDAY, time(7)), "unit": "hours", "pausable": "yes"}
    stock, deliveries = supply()
    sheets = [
        Sheet("Orders", (*header, "Duration", "Transfer batch", "Split into"), orders()),
        Sheet("Machines", ("Machine", "Unlimited"), [*((name,) for name in machines), ("Galvaniser", "yes")]),
        Sheet("BOM", ("Product", "Component", "Quantity", "Unit", "Step"), BILL),
        Sheet("Stock", ("Material", "On hand", "Unit", "Counted"), [(*row, settings["start"]) for row in stock]),
        Sheet("Deliveries", ("Material", "Quantity", "Unit", "Arrives"), deliveries),
        Sheet("Skills", ("Name", "Skills"), skills),
        Sheet(
            "Shifts",
            ("Days", "Start", "End", "Machine"),
            [("Mon-Fri", "07:00", "15:30"), ("Mon-Fri", "08:00", "16:00", "Galvaniser")],
        ),
        Sheet("Settings", ("Setting", "Value"), list(settings.items())),
    ]
    saving.save(Path("instances/metal-shop.xlsx"), sheets)


if __name__ == "__main__":
    main()
