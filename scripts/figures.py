"""Measure the figures of docs/figures.md: python scripts/figures.py BENCHMARKS OUT [PART...].

BENCHMARKS is the folder of the public sets. A PART is a name of `PARTS`, or one of its steps, as in families/upmr.
Without any, all of them run. Each step's output is kept in OUT, and a finished one is not run again, so a stopped run
goes on where it was. A step that fails does not stop the others.
The peer needs PyJobShop, and the pages need Playwright and Chromium.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from statistics import mean

from family_figures import FAMILIES
from public_sets import solve_until

import changeover as co
from changeover.bench.published import read_best_known
from changeover.formats.files import write_text

Step = Callable[[Path, Path], None]
HERE = Path(__file__).parent
PYJOBSHOP = f"{HERE / 'pyjobshop_solver.py'}:pyjobshop"


def summary(out: Path, instances: object, **study: object) -> None:
    """Print a study's table by method."""
    analysis = co.run_study({"instances": instances, **study}, out, quiet=True)
    print(out.name, analysis.table().dropna(axis=1).round(5).to_string(index=False), sep="\n")


def matheuristics(sets: Path, out: Path) -> None:
    """Against their cold solvers."""
    sizes = ((60, 4, "T"), (100, 5, "S"), (150, 8, "T"), (200, 10, "S"))
    problems = [
        co.generate("moser", jobs=jobs, machines=machines, style=style, seed=11) for jobs, machines, style in sizes
    ]
    study = {"instances": problems, "methods": ["m4", "fix-and-optimize", "cp", "lns"]}
    runs = co.run_study(study, out / "matheuristics", quiet=True).table("runs")
    print(runs[["instance", "method", "status", "objective"]].to_string(index=False))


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
    """`search` at every third size of the thesis's tables. On the T style, it stops once nothing is late."""
    script("moser_set", out / "moser-problems")
    thesis, runs = read_best_known(HERE.parent / "instances" / "moser_2019.csv"), {"S": [], "T": []}
    for path in sorted((out / "moser-problems").glob("*.json"))[::3]:
        problem, style = co.read(path), path.name[0]
        result = solve_until(problem, (0,), "search") if style == "T" else co.solve(problem, "search")
        runs[style].append((result, thesis[problem.name].best))
    for style, own in runs.items():
        punctual = sum(result.objective[0] == 0 for result, _ in own)
        print(f"{style} style: no tardiness on {punctual} of {len(own)}; the thesis {sum(b[0] == 0 for _, b in own)}")
    print(f"S style: makespans {mean(100 * (r.objective[1] / float(b[1]) - 1) for r, b in runs['S']):+.1f} %")


def annealing_speed(sets: Path, out: Path) -> None:
    """The moves a second of `sa-r` on one worker."""
    for machines in (3, 10, 30):
        result = co.solve(co.generate("moser", jobs=500, machines=machines), "sa-r", time_limit=3, workers=1)
        print(f"{machines} machines: {result.iterations / result.seconds:,.0f} moves a second", flush=True)


SAMPLES = sorted((HERE.parent / "instances").glob("*.xlsx"))
MIXED = ("mixed-plants/all_2000.json", "wider-plants/everything.json")


def script(name: str, *arguments: object) -> None:
    """Run one of the scripts beside this one."""
    subprocess.run([sys.executable, HERE / f"{name}.py", *map(str, arguments)], check=True)


def small_instances(sets: Path) -> list[Path]:
    """Every third of the instances of `vallada-small` with 6 and 8 jobs."""
    return sorted((sets / "vallada-small").glob("I_[68]_*.txt"))[::3]


def models(sets: Path, out: Path) -> None:
    """The exact models, cold and warm."""
    names, both = ("m1", "m2", "m3", "m4", "m5", "m6", "cp"), {"warm_start": [0, 0.05]}
    summary(out / "models", small_instances(sets), methods=[{"method": name, "parameters": both} for name in names])


def ft10(sets: Path, out: Path) -> None:
    """Its proof, beside PyJobShop's."""
    summary(out / "ft10", sets / "job-shop" / "ft10.txt", methods=["cp", PYJOBSHOP], time_limit=120)


def bounds(sets: Path, out: Path) -> None:
    """The models' sizes and LP bounds, and `changeover bound`."""
    script("model_sizes", *small_instances(sets))
    script("bounds", sets / "vallada-large")
    script("bounds", sets / "orlib-wt", "m-", 4)


def tables(name: str, listed: str) -> dict[str, Step]:
    """Each table of a script that takes the sets' folder and a table's name."""
    return {table: lambda sets, out, table=table: script(name, sets, table) for table in listed.split()}


PARTS: dict[str, dict[str, Step]] = {
    "families": tables("family_figures", " ".join(FAMILIES)),
    "proofs": tables("proof_figures", "rabadi longer moser cp orders records cover declarative"),
    "precedence": tables("precedence_figures", "stop due"),
    "engine": tables("engine_figures", "mixed people_and_tanks materials spread deadlines peer earliness specialists"),
    "crews": {"all": lambda sets, out: script("crew_figures", sets)},
    "money": {"all": lambda sets, out: script("money_figures", sets)},
    "hybrids": {"all": matheuristics},
    "heuristics": {"orlib-wt": orlib, "variants": ils_variants, "moser": moser_tables, "speed": annealing_speed},
    "replanning": {"all": lambda sets, out: script("replan_figures", sets, out / "replanning")},
    "papers": {
        name: lambda sets, out, name=name: script(f"{name}_sample") for name in ("mecler", "ciavotta", "geirsson")
    },
    "exact": {"models": models, "ft10": ft10, "bounds": bounds},
    "own": tables("own_figures", "extend alone evaluator permutations"),
    "answers": {"all": lambda sets, out: script("answer_figures", sets)},
    "shop-floor": {"all": lambda sets, out: script("shop_floor_figures", *SAMPLES, *(sets / name for name in MIXED))},
    "board": {
        "all": lambda sets, out: script("board_figures", "plain", "shifts", "crew", *(sets / name for name in MIXED))
    },
    "size": {
        **tables("size_figures", "large steps materials commands first report"),
        "tools": lambda sets, out: script("tool_figures", out / "tools"),
    },
}
STEPS = {f"{part}/{name}": step for part, steps in PARTS.items() for name, step in steps.items()}


def finish(name: str, sets: Path, out: Path) -> str:
    """A step's output, under the commit that gave it. It is run, in a process of its own, unless that is there."""
    kept = out / "steps" / f"{name.replace('/', '.')}.txt"
    if not kept.exists():
        commit = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=HERE, capture_output=True, text=True)
        command, began = [sys.executable, __file__, sets, out, "--step", name], time.monotonic()
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_text(kept, [f"## {name} at {commit.stdout.strip()}, in {time.monotonic() - began:.0f} s\n", output])
    return kept.read_text()


def main(sets: Path, out: Path, chosen: list[str]) -> None:
    """Print the chosen parts, or all."""
    if chosen[:1] == ["--step"]:
        return STEPS[chosen[1]](sets, out)
    if strangers := set(chosen) - {*PARTS, *STEPS}:
        sys.exit(f"there is no part {', '.join(strangers)}; there are {', '.join(STEPS)}")
    failed = []
    for name in STEPS:
        if not chosen or {name, name.partition("/")[0]} & set(chosen):
            try:
                print(finish(name, sets, out), flush=True)
            except subprocess.CalledProcessError as error:
                print(f"## {name} failed", error.stdout, sep="\n", flush=True)
                failed.append(name)
    return sys.exit(f"these steps failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
