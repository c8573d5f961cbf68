"""Measure the figures of docs/figures.md: python scripts/figures.py BENCHMARKS OUT [PART...].

BENCHMARKS is the folder of the public sets, and OUT gets a study for each table, so a stopped run goes on where it was.
Without a PART, all of them run, which takes three hours. `families` needs PyJobShop.
"""

import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean

import openpyxl

import changeover as co
from changeover.bench.scores import excess_over

HERE = Path(__file__).parent
PYJOBSHOP = f"{HERE / 'pyjobshop_solver.py'}:pyjobshop"


def families(sets: Path) -> Iterator[tuple[str, dict, bool]]:
    """A sample of each family, and whether PyJobShop can state it. No tuning used the generators' seeds."""

    def files(folder: str, *names: str) -> dict:
        return {"files": [next((sets / folder).glob(f"{name}.*")) for name in names]}

    def generated(kind: str, **options: object) -> dict:
        return {"generator": kind, "options": options, "seeds": [101, 102]}

    weighted = {"files": sets / "orlib-wt" / "wt100.txt", "instance": "11,41,71,121"}
    yield "vallada-small", {"files": str(sets / "vallada-small" / "I_12_?_S_1-99_1.txt")}, True
    yield (
        "vallada-large",
        files("vallada-large", "I_50_10_S_1-124_1", "I_50_15_S_1-49_1", "I_50_20_S_1-99_1", "I_100_10_S_1-124_1"),
        True,
    )
    yield "cicirello", files("cicirello", *(f"wt_sds_{k}" for k in (5, 45, 77, 109))), True
    yield "orlib-wt, 1 machine", weighted, True
    yield "orlib-wt, 4 machines", weighted | {"machines": 4}, True
    yield "job-shop", files("job-shop", "ft10", "la21", "abz7", "yn1"), True
    yield "flexible-job-shop", files("flexible-job-shop", "mk02", "mk06", "mk10", "mk15"), True
    yield "line", generated("line", jobs=[30, 100]), True
    yield "moser", generated("moser", jobs=[60, 200], machines=6, style="T"), False
    yield "mecler-large", generated("mecler-large"), False
    yield "ciavotta", generated("ciavotta", department=["dispensing", "counting"]), False


def compare(sets: Path, out: Path) -> None:
    """Each method's mean excess over the best of them, in 10 s on all cores."""
    for name, instances, statable in families(sets):
        study = {"instances": instances, "methods": ["auto", "search", "cp", *[PYJOBSHOP] * statable], "timeout": 120}
        runs = co.run_study(study | {"stop_at_best_known": True}, out / name, quiet=True).table("runs")
        runs["value"] = [row.objective if row.status in ("optimal", "feasible") else None for row in runs.itertuples()]
        best = {instance: min(filter(None, own.value)) for instance, own in runs.groupby("fingerprint")}
        runs["excess"] = [excess_over(row.value or None, best[row.fingerprint]) for row in runs.itertuples()]
        cells = [
            f"{method} {own.excess.mean():.2f} ({own.value.isna().sum()} none)"
            for method, own in runs.groupby("method", sort=False)
        ]
        print(f"{name} ({len(best)}): {', '.join(cells)}", flush=True)


def summary(out: Path, instances: object, **study: object) -> None:
    """Print a study's table by method, and its bounds as a share of the best known values."""
    analysis = co.run_study({"instances": instances, **study}, out, quiet=True)
    print(out.name, analysis.table().dropna(axis=1).round(3).to_string(index=False), sep="\n")
    runs = analysis.table("runs").dropna(subset=["bound", "best_known"])
    if shares := [
        100 * row.bound[0] / row.best_known[0] for row in runs.itertuples() if row.best_known[0] and row.bound[0]
    ]:
        print(f"bound: {mean(shares):.1f} % of the best known value", flush=True)


def hybrids(sets: Path, out: Path) -> None:
    """`auto` on whole sets, and the matheuristics against their cold solvers."""
    shops = [str(sets / "job-shop" / f"{name}.txt") for name in ("ft06", "la01", "la16")]
    summary(out / "proofs", [str(sets / "vallada-small" / "*.txt"), *shops])
    sizes = ((60, 4, "T"), (100, 5, "S"), (150, 8, "T"), (200, 10, "S"))
    problems = [
        co.generate("moser", jobs=jobs, machines=machines, style=style, seed=11) for jobs, machines, style in sizes
    ]
    print(
        co.run_study({"instances": problems, "methods": ["m4", "fix-and-optimize", "cp", "lns"]}, out / "matheuristics")
    )


def public(sets: Path, out: Path) -> None:
    """`auto` and `search` on whole public sets, each run stopped at the best known value."""
    study = {"methods": ["auto", "search"], "stop_at_best_known": True}
    for name, pattern in (("cicirello", "*.instance"), ("job-shop", "[a-z]*.txt"), ("flexible-job-shop", "*.fjs")):
        summary(out / f"whole-{name}", str(sets / name / pattern), **study)


def heuristics(sets: Path, out: Path) -> None:
    """`search` on Vallada's large set and at the sizes of Moser's tables, and beside `ils` on weighted tardiness."""
    summary(out / "search-vallada-large", str(sets / "vallada-large" / "*.txt"), methods="search")
    study = {"methods": ["ils", "search"], "stop_at_best_known": True}
    files = [sets / "orlib-wt" / f"wt{jobs}.txt" for jobs in (40, 50, 100)]
    summary(out / "orlib-1", {"files": files, "instance": "1-125"}, time_limit=1, **study)
    parallel = [{"files": files, "instance": list(range(1, 122, 10)), "machines": machines} for machines in (2, 4)]
    summary(out / "orlib-2-4", parallel, time_limit=3, **study)
    script("moser_set", out / "moser-problems")
    thesis = HERE.parent / "instances" / "moser_2019.csv"
    summary(out / "search-moser", str(out / "moser-problems" / "*.json"), methods="search", best_known=thesis)


def script(name: str, *arguments: object) -> None:
    """Run one of the scripts beside this one."""
    subprocess.run([sys.executable, HERE / f"{name}.py", *map(str, arguments)], check=True)


def papers(sets: Path, out: Path) -> None:
    """The papers' methods on samples of their problems."""
    for name in ("mecler_sample", "ciavotta_sample", "geirsson_sample"):
        script(name)


def precedence(sets: Path, out: Path) -> None:
    """Plants, and the shops that are not plain."""
    script("precedence_figures", sets)


def proofs(sets: Path, out: Path) -> None:
    """Proofs by sequences and by arcs, the cover, and the bounds under precedence."""
    script("proof_figures", sets)


def board(sets: Path, out: Path) -> None:
    """The planning board in Chromium."""
    script("board_figures")


def exact(sets: Path, out: Path) -> None:
    """The exact models and the bounds."""
    small = sorted((sets / "vallada-small").glob("I_[68]_*.txt"))
    models = {"method": "cp", "parameters": {"warm_start": [0, 0.05]}}
    summary(
        out / "models",
        small,
        methods=[models | {"method": name} for name in ("m1", "m2", "m3", "m4", "m5", "m6", "cp")],
    )
    summary(out / "ft10", sets / "job-shop" / "ft10.txt", methods=["cp", PYJOBSHOP], seeds=2, time_limit=120)
    script("model_sizes", *small)
    script("bounds", sets / "vallada-large")
    script("bounds", sets / "orlib-wt", "m-")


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


def tools(sets: Path, out: Path) -> None:
    """Reading workbooks, and what a study itself costs. It wants a fresh OUT, since it times whole studies."""
    out.mkdir(parents=True, exist_ok=True)
    for rows in (10_000, 100_000):
        orders(out / "orders.xlsx", rows)
        timed(f"reading {rows:,} rows", co.read, out / "orders.xlsx")
    for method in ("greedy", "search"):  # Compiling is no part of a study's cost.
        co.solve(co.generate("moser"), method, time_limit=0)
    tiny = {"instances": co.generate("moser", jobs=10, machines=2), "methods": "greedy", "workers": 1, "seeds": 1000}
    timed("1,000 runs of greedy", co.run_study, tiny, out / "overhead", jobs=1, quiet=True)
    busy = {"instances": co.generate("moser"), "methods": "search", "workers": 1, "seeds": 40, "time_limit": 1}
    for jobs in (1, 2):
        timed(f"40 runs of 1 s, {jobs} at a time", co.run_study, busy, out / f"jobs-{jobs}", jobs=jobs, quiet=True)


PARTS = {
    "families": compare,
    "hybrids": hybrids,
    "public": public,
    "heuristics": heuristics,
    "precedence": precedence,
    "papers": papers,
    "exact": exact,
    "proofs": proofs,
    "board": board,
    "tools": tools,
}

if __name__ == "__main__":
    for part in sys.argv[3:] or PARTS:
        print(f"## {part}", flush=True)
        PARTS[part](Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
