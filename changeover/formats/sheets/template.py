"""A small, filled-in workbook to start from."""

from datetime import date, datetime, time, timedelta

from changeover.formats.sheets.cells.saving import Sheet
from changeover.formats.sheets.tables.schemas import TABLES
from changeover.formats.sheets.tables.settings import SETTINGS
from changeover.formats.sheets.writing import JOB_COLUMNS, MACHINE_COLUMNS, RESOURCE_COLUMNS, RULE_COLUMNS, sheet
from changeover.formats.sheets.writing.materials import MATERIAL_COLUMNS


def template(today: date) -> list[Sheet]:
    """Six orders for the week after `today`."""
    monday = today + timedelta(7 - today.weekday())

    def day(number: int, hour: int | None = None) -> date:
        return monday + timedelta(number) if hour is None else datetime.combine(monday + timedelta(number), time(hour))

    mixers = "Mixer 1, Mixer 2"
    header = [name for name in (*JOB_COLUMNS, *RULE_COLUMNS) if name != "operation"]
    header = [name + " (h)" * (name in ("duration", "min_wait", "max_wait")) for name in header]
    header += ["late_cost (per day)", "early_cost (per day)", "rejection_cost", "held_until", "same_machine_as"]
    header += ["takes", "transfer_batch", "split_into"]
    jobs = [
        ("0101", 1, 3.5, mixers, "white", None, day(0), None, 2, None, None, 0.5, 8),
        ("0101", 2, 2, "Filler", "white", *[None] * 14, "400 tins"),
        ("0102", 1, 4, "Mixer 1", "black", None, day(1), *[None] * 10, "next step starts"),
        ("0102", 1, 5.25, "Mixer 2", "black", *[None] * 12, "next step starts"),
        ("0102", 2, 1.5, "Filler", "black"),
        ("0103", 1, 2.75, mixers, "blue", day(0, 12), day(1, 12), day(2)),
        ("0103", 2, 3, "Filler", "blue", *[None] * 8, "fitters"),
        ("0104", None, 18, mixers, "white", None, day(2), None, None, None, "yes"),
        ("0105", 1, "1:40", "Mixer 2", "blue", None, day(3), *[None] * 6, "Operator 1 or Operator 2"),
        ("0105", 2, "2 working days", "Laboratory"),
        ("0106", None, 6, mixers, "black", day(1), day(3), *[None] * 12, "120.5 kg resin", None, 2),
    ]
    changes = [("white", "blue", 20), ("white", "black", 20), ("blue", "black", 30), ("*", "*", 75)]
    by_machine = [("*", "*", 15, "Filler"), ("black", "blue", "forbidden", "Filler")]
    settings = {
        "start": day(0, 6),
        "unit": "hours",
        "setup_rule": "anticipatory",
    }
    guide = [(table, name, column.help) for table, schema in TABLES.items() for name, column in schema.columns.items()]
    return [
        sheet("jobs", header, jobs),
        sheet(
            "machines",
            (*MACHINE_COLUMNS, "cost_per_hour", "unlimited", "setup_pausable"),
            [
                ("Mixer 1", None, None, "white", None, "fitters"),
                ("Mixer 2", day(0, 8), None, "black", None, "fitters"),
                ("Filler",),
                ("Laboratory", *[None] * 6, "yes"),
            ],
        ),
        sheet(
            "resources",
            RESOURCE_COLUMNS,
            [
                ("fitters", 2, "Mon-Fri", "06:00", "14:00"),
                ("fitters", 1, "Mon-Thu", "14:00", "22:00"),
                ("fitters", 1, None, day(2, 6), day(2, 14)),
                ("Operator 1", 1, "Mon-Fri", "06:00", "14:00"),
                ("Operator 2", 1, "Mon-Thu", "14:00", "22:00"),
            ],
        ),
        sheet("skills", ("resource", "skills"), [("Operator 1", "Filler"), ("Operator 2", "Filler")]),
        sheet(
            "setups",
            ("from", "to", "duration (min)", "machine", "cost"),
            [*((family, family, 0) for family in ("white", "blue", "black")), *changes, *by_machine],
        ),
        sheet("materials", MATERIAL_COLUMNS, [("tins", 1000), ("resin", 50, 200, day(1, 8), "kg")]),
        sheet("bom", ("product", "component", "quantity", "unit", "step"), []),
        sheet("downtime", ("machine", "start", "end"), [("Mixer 1", day(1, 10), day(1, 13))]),
        sheet(
            "shifts",
            ("day", "start", "end", "machine"),
            [("Mon-Fri", "06:00", "14:00"), ("Mon-Thu", "14:00", "22:00"), ("Mon-Fri", "08:00", "16:00", "Laboratory")],
        ),
        Sheet(
            "settings",
            ("setting", "value", "help"),
            [(name, settings.get(name), text) for name, text in SETTINGS.items() if name != "encoding"],
        ),
        Sheet("help", ("sheet", "column", "what it holds; only job and duration are required"), guide),
    ]
