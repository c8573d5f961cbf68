"""The figures of reading and of studies: python scripts/tool_figures.py OUT."""

import random
import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

import changeover as co


def timed(what: str, work: Callable[..., object], *arguments: object, **options: object) -> None:
    """Print how long something takes."""
    began = time.perf_counter()
    work(*arguments, **options)
    print(f"{what}: {time.perf_counter() - began:.2f} s", flush=True)


def orders(path: Path, rows: int) -> None:
    """A workbook with eight columns of orders, 12 families and 20 machines on two shifts."""
    book, rng, start = openpyxl.Workbook(write_only=True), random.Random(0), datetime(2027, 3, 1, 6)
    jobs = [
        (
            f"{j:06}",
            rng.randrange(1, 25) / 4,
            f"M{j % 20}, M{(j + 7) % 20}",
            f"F{rng.randrange(12)}",
            rng.randint(1, 5),
            "no",
            start + timedelta(minutes=5 * j),
            start + timedelta(minutes=20 * j + 900),
        )
        for j in range(rows)
    ]
    tables = {
        "jobs": [("job", "duration (h)", "machines", "family", "weight", "pausable", "release", "due"), *jobs],
        "setups": [("from", "to", "duration (min)"), ("*", "*", 30)],
        "shifts": [("day", "start", "end"), ("Mon-Fri", "06:00", "22:00")],
        "settings": [("start", start)],
    }
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(path)


def tools(out: Path) -> None:
    """Reading workbooks, and what a study itself costs. It wants a fresh OUT, since it times whole studies."""
    out.mkdir(parents=True, exist_ok=True)
    for rows in (10_000, 100_000):
        orders(out / "orders.xlsx", rows)
        timed(f"reading {rows:,} rows", co.read, out / "orders.xlsx")
    for method in ("greedy", "search"):  # Compiling is no part of a study's cost.
        co.solve(co.generate("moser"), method, time_limit=0)
    tiny = {"instances": co.generate("moser", jobs=10, machines=2), "methods": "greedy", "workers": 1, "seeds": 1000}
    timed("1,000 runs of greedy", co.run_study, tiny, out / "overhead", jobs=1, quiet=True)
    busy = {"instances": co.generate("moser"), "methods": "search", "workers": 1, "seeds": 20, "time_limit": 1}
    for jobs in (1, 2):
        timed(f"20 runs of 1 s, {jobs} at a time", co.run_study, busy, out / f"jobs-{jobs}", jobs=jobs, quiet=True)


if __name__ == "__main__":
    tools(Path(sys.argv[1]))
