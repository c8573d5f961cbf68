"""`changeover bound` against published values: python scripts/bounds.py FOLDER [PART].

FOLDER holds the instance files and their best_known.csv. Only instances with PART in their name are run.
"""

import csv
import re
import statistics
import sys
import time
from pathlib import Path

import changeover as co


def read(folder: Path, name: str) -> co.Problem:
    """An instance by its name in the table. OR-Library's names say the collection, the machines and the number."""
    if found := re.fullmatch(r"(wt\d+)(?:-(\d+)m)?-(\d+)", name):
        return co.read(folder / f"{found[1]}.txt", machines=int(found[2] or 1), instance=found[3])
    return co.read(next(folder.glob(f"{name}.*")))


def main(folder: Path, part: str) -> None:
    """Print each bound, and the shares of the best known values that are not 0."""
    shares, times = [], []
    for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        if part in row["instance"]:
            problem, known, began = read(folder, row["instance"]), int(row["upper_bound"]), time.perf_counter()
            (bound,) = co.bound(problem)
            times.append(time.perf_counter() - began)
            shares += [100 * bound / known] if known else []
            print(problem.name, bound, known, f"{times[-1]:.1f} s", "ABOVE" * (bound > known), flush=True)
    print(f"mean {statistics.mean(shares):.2f} %, median {statistics.median(shares):.2f} %, least {min(shares):.2f} %")
    print(f"mean {statistics.mean(times):.1f} s, longest {max(times):.1f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else "")
