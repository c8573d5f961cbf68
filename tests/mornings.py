"""Helpers for the tests of replanning."""

import openpyxl

import changeover as co


def plant(*, downtime=(), pausable=False, jobs="ABC"):
    model = co.Model(objective="total_completion", families=["red", "blue"])
    model.add_machine("M", downtime=downtime)
    model.add_setups([[0, 5], [5, 0]])
    for name in jobs:
        duration, family = {"A": (30, "red"), "B": (20, "blue"), "C": (10, "blue"), "D": (1, "blue")}[name]
        model.add_job(name, duration=duration, family=family, pausable=pausable)
    return model.build()


PLAN = [co.Entry("A", "M", 0, 0, 0, 30), co.Entry("B", "M", 1, 30, 35, 55), co.Entry("C", "M", 1, 55, 55, 65)]


def times(result):
    return [(entry.operation, entry.start, entry.end) for entry in result.schedule]


def replan(problem, plan=PLAN, **options):
    return co.replan(problem, plan, **{"iterations": 3000, "workers": 1, "method": "search", **options})


def type_into(path, **by_operation):
    """Fill in cells of a workbook's dispatch lists, by operation and by the column's name without its unit."""
    book, missing = openpyxl.load_workbook(path), set(by_operation)
    for sheet in book:
        header = [str(cell.value).partition(" (")[0] for cell in sheet[1]]
        for row in sheet.iter_rows(min_row=2) if "pinned" in header else ():
            missing.discard(name := row[header.index("operation")].value)
            for column, value in by_operation.get(name, {}).items():
                row[header.index(column)].value = value
    assert not missing
    book.save(path)
