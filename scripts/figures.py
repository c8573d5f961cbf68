"""Measure the figures of docs/figures.md: python scripts/figures.py BENCHMARKS OUT [PART...].

BENCHMARKS is the folder of the public sets. A PART is a name of `PARTS`, or one of its steps, as in money/peer. Without
any, all of them run, which takes over four hours. Each step's output is kept in OUT, and a finished one is not run
again, so a stopped run goes on where it was. The peers need PyJobShop, and `board` needs Playwright and Chromium.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean

import changeover as co
from changeover.bench.scores import excess_over
from changeover.formats.files import write_text

Step = Callable[[Path, Path], None]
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


def small_proofs(sets: Path, out: Path) -> None:
    """`auto` on what it should prove at once."""
    shops = [str(sets / "job-shop" / f"{name}.txt") for name in ("ft06", "la01", "la16")]
    summary(out / "proofs", [str(sets / "vallada-small" / "*.txt"), *shops])


def matheuristics(sets: Path, out: Path) -> None:
    """Against their cold solvers."""
    sizes = ((60, 4, "T"), (100, 5, "S"), (150, 8, "T"), (200, 10, "S"))
    problems = [
        co.generate("moser", jobs=jobs, machines=machines, style=style, seed=11) for jobs, machines, style in sizes
    ]
    study = {"instances": problems, "methods": ["m4", "fix-and-optimize", "cp", "lns"]}
    runs = co.run_study(study, out / "matheuristics", quiet=True).table("runs")
    print(runs[["instance", "method", "status", "objective"]].to_string(index=False))


def whole(name: str, sets: Path, out: Path) -> None:
    """`auto` and `search` on a whole public set, each run stopped at the best known value."""
    pattern = {"cicirello": "*.instance", "job-shop": "[a-z]*.txt", "flexible-job-shop": "*.fjs"}[name]
    summary(out / f"whole-{name}", str(sets / name / pattern), methods=["auto", "search"], stop_at_best_known=True)


def vallada_large(sets: Path, out: Path) -> None:
    """`search` alone."""
    summary(out / "search-vallada-large", str(sets / "vallada-large" / "*.txt"), methods="search")


def orlib(sets: Path, out: Path) -> None:
    """`search` beside `ils` on weighted tardiness."""
    study = {"methods": ["ils", "search"], "stop_at_best_known": True}
    files = [sets / "orlib-wt" / f"wt{jobs}.txt" for jobs in (40, 50, 100)]
    summary(out / "orlib-1", {"files": files, "instance": "1-125"}, time_limit=1, **study)
    parallel = [{"files": files, "instance": list(range(1, 122, 10)), "machines": machines} for machines in (2, 4)]
    summary(out / "orlib-2-4", parallel, time_limit=3, **study)


def ils_variants(sets: Path, out: Path) -> None:
    """The mean excess of each over the best of the four, in 2 s."""
    entrants = {name: ("ils", {"variant": name}) for name in ("a1", "a2", "full")} | {"search": ("search", {})}
    for jobs, machines in ((100, 4), (300, 20)):
        excess = {name: [] for name in entrants}
        for tightness, spread in product((0.4, 0.6, 0.8), (0.2, 0.6)):
            problem = co.generate(
                "della-croce", jobs=jobs, machines=machines, tightness=tightness, spread=spread, seed=1
            )
            found = [
                co.solve(problem, method, time_limit=2, parameters=own).objective[0]
                for method, own in entrants.values()
            ]
            for name, value in zip(entrants, found, strict=True):
                excess[name].append(100 * (value / min(found) - 1))
        print(f"{jobs} x {machines}:", *(f"{name} {mean(own):.3f} %" for name, own in excess.items()), flush=True)


def moser_tables(sets: Path, out: Path) -> None:
    """`search` at the sizes of the thesis's tables."""
    script("moser_set", out / "moser-problems")
    thesis = HERE.parent / "instances" / "moser_2019.csv"
    summary(out / "search-moser", str(out / "moser-problems" / "*.json"), methods="search", best_known=thesis)


def annealing_speed(sets: Path, out: Path) -> None:
    """The moves a second of `sa-r` on one worker."""
    for machines in (3, 10, 30):
        result = co.solve(co.generate("moser", jobs=500, machines=machines), "sa-r", time_limit=3, workers=1)
        print(f"{machines} machines: {result.iterations / result.seconds:,.0f} moves a second", flush=True)


def script(name: str, *arguments: object) -> None:
    """Run one of the scripts beside this one."""
    subprocess.run([sys.executable, HERE / f"{name}.py", *map(str, arguments)], check=True)


def small_instances(sets: Path) -> list[Path]:
    """Those of `vallada-small` with 6 and 8 jobs."""
    return sorted((sets / "vallada-small").glob("I_[68]_*.txt"))


def models(sets: Path, out: Path) -> None:
    """The exact models, cold and warm."""
    names, both = ("m1", "m2", "m3", "m4", "m5", "m6", "cp"), {"warm_start": [0, 0.05]}
    summary(out / "models", small_instances(sets), methods=[{"method": name, "parameters": both} for name in names])


def ft10(sets: Path, out: Path) -> None:
    """Its proof, beside PyJobShop's."""
    summary(out / "ft10", sets / "job-shop" / "ft10.txt", methods=["cp", PYJOBSHOP], seeds=2, time_limit=120)


def bounds(sets: Path, out: Path) -> None:
    """The models' sizes and LP bounds, and `changeover bound`."""
    script("model_sizes", *small_instances(sets))
    script("bounds", sets / "vallada-large")
    script("bounds", sets / "orlib-wt", "m-")


def tables(name: str, listed: str) -> dict[str, Step]:
    """Each table of a script that takes the sets' folder and a table's name."""
    return {table: lambda sets, out, table=table: script(name, sets, table) for table in listed.split()}


PARTS: dict[str, dict[str, Step]] = {
    "families": {"all": compare},
    "hybrids": {"proofs": small_proofs, "matheuristics": matheuristics},
    "public": {name: partial(whole, name) for name in ("cicirello", "job-shop", "flexible-job-shop")},
    "heuristics": {
        "vallada-large": vallada_large,
        "orlib-wt": orlib,
        "variants": ils_variants,
        "moser": moser_tables,
        "speed": annealing_speed,
    },
    "proofs": tables(
        "proof_figures",
        "vallada-50 vallada-large-10 vallada-large rabadi moser hybrid-flow-shop weighted-job-shop plants orders "
        "cicirello cover declarative",
    ),
    "precedence": tables(
        "precedence_figures",
        "plants weighted-job-shop weighted-job-shop-large hybrid-flow-shop large-job-shop stop due spread size",
    ),
    "rules": tables("rule_figures", "job-shop-operators flow-shop-no-wait upmr peer crews size"),
    "money": tables("money_figures", "jit-job-shop common-due-date order-acceptance peer plants"),
    "replanning": {
        run: lambda sets, out, run=run: script("replan_figures", sets, out / f"replanning-{run}") for run in "12"
    },
    "papers": {
        name: lambda sets, out, name=name: script(f"{name}_sample") for name in ("mecler", "ciavotta", "geirsson")
    },
    "exact": {"models": models, "ft10": ft10, "bounds": bounds},
    "board": {"all": lambda sets, out: script("board_figures")},
    "tools": {"all": lambda sets, out: script("tool_figures", out / "tools")},
}
STEPS = {f"{part}/{name}": step for part, steps in PARTS.items() for name, step in steps.items()}


def finish(name: str, sets: Path, out: Path) -> str:
    """A step's output, under the commit that gave it. It is run, in a process of its own, unless that is there."""
    kept = out / "steps" / f"{name.replace('/', '.')}.txt"
    if not kept.exists():
        commit = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=HERE, capture_output=True, text=True)
        command = [sys.executable, __file__, sets, out, "--step", name]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_text(kept, [f"## {name} at {commit.stdout.strip()}\n", output])
    return kept.read_text()


def main(sets: Path, out: Path, chosen: list[str]) -> None:
    """Print the chosen parts, or all."""
    if chosen[:1] == ["--step"]:
        return STEPS[chosen[1]](sets, out)
    if strangers := set(chosen) - {*PARTS, *STEPS}:
        sys.exit(f"there is no part {', '.join(strangers)}; there are {', '.join(STEPS)}")
    for name in STEPS:
        if not chosen or {name, name.partition("/")[0]} & set(chosen):
            print(finish(name, sets, out), flush=True)
    return None


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
