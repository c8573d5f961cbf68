"""`changeover bound` against published values: python scripts/bounds.py FOLDER [PART [EVERY]].

FOLDER is that of a public set. Only instances with PART in their name are run, and of those one in EVERY.
"""

import statistics
import sys
import time
from pathlib import Path

from public_sets import instances

import changeover as co


def main(folder: Path, part: str = "", every: str = "1") -> None:
    """Print each bound, and the shares of the best known values that are not 0."""
    shares, times = [], []
    for instance in instances(folder, part, int(every)):
        problem, known, began = instance.problem, instance.best, time.perf_counter()
        (bound,) = co.bound(problem)
        times.append(time.perf_counter() - began)
        shares += [100 * bound / known] if known else []
        print(problem.name, bound, known, f"{times[-1]:.1f} s", "ABOVE" * (bound > known), flush=True)
    print(f"mean {statistics.mean(shares):.2f} %, median {statistics.median(shares):.2f} %, least {min(shares):.2f} %")
    print(f"mean {statistics.mean(times):.1f} s, longest {max(times):.1f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
