"""Generate problems at the sizes of Tables 5.7 and 5.8 of Moser (2019): python scripts/moser_set.py FOLDER."""

import csv
import sys
from pathlib import Path

import changeover as co

TABLES = Path(__file__).parents[1] / "instances" / "moser_2019.csv"


def main(folder: Path) -> None:
    """Write every T-style size, and the S-style sizes with at least 10 machines and 300 jobs."""
    folder.mkdir(parents=True, exist_ok=True)
    for row in csv.DictReader(TABLES.read_text().splitlines()):
        style, size, seed = row["instance"].split("_")
        machines, families, jobs = map(int, size.split("-"))
        if style == "T" or (machines >= 10 and jobs >= 300):
            problem = co.generate("moser", style=style, machines=machines, families=families, jobs=jobs, seed=int(seed))
            co.write(problem, folder / f"{problem.name}.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
