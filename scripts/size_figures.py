"""Time and memory on large problems, and first runs: python scripts/size_figures.py BENCHMARKS [TABLE...]."""

import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from crew_figures import with_fitters
from engine_figures import with_every_rule
from money_figures import PUNCTUAL

import changeover as co
from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.materials import Material

INSTANCES = Path(__file__).parents[1] / "instances"


def measured(make: Callable[[], co.Problem]) -> str:
    """A run without any time, which also loads the compiled code, and one of 10 s."""
    problem = make()
    least = co.solve(problem, time_limit=0).seconds
    began, result = time.perf_counter(), co.solve(problem)
    seconds, first = time.perf_counter() - began, result.trace[0]
    levels = zip(problem.labels(), first.objective, result.objective, strict=True)
    gains = ", ".join(f"{label} {1 - last / value:.1%}" for label, value, last in levels if value)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    size = f"{problem.name}, {len(problem.operations):,} operations: {seconds:.1f} s, {memory >> 10} MB"
    return (
        f"{size}, {result.status}; first at {first.seconds:.1f} s, then better by {gains}; with no time {least:.1f} s"
    )


def with_materials(operations: int, count: int) -> co.Problem:
    """A line of five stages. Half of the materials are delivered, and half are made by one job for a later one."""
    problem, rng = co.generate("line", jobs=operations // 5, stages=5, machines=8, families=12), random.Random(0)
    routes = {job.name: list[Operation]() for job in sorted(problem.jobs, key=lambda job: job.due or 0)}
    for operation in problem.operations:
        routes[operation.jobs[0]].append(operation)
    deliveries, half, made = defaultdict(list), count // 2, list[str]()
    for number, (job, route) in enumerate(
        zip(sorted(problem.jobs, key=lambda job: job.due or 0), routes.values(), strict=True)
    ):
        takes = {f"raw {(3 * number + k) % half}": rng.randint(1, 20) for k in range(3)}
        for name, amount in takes.items():
            deliveries[name].append((int(max(0, job.due or 0) * rng.uniform(0, 0.6)), amount))
        route[0] = replace(route[0], takes=takes)
        if len(made) > 100:
            route[2] = replace(route[2], takes={made.pop(rng.randrange(50)): 5})
        made.append(f"part {number % half}")
        route[-1] = replace(route[-1], gives={made[-1]: 5})
    materials = [Material(f"raw {k}", deliveries=tuple(deliveries[f"raw {k}"])) for k in range(half)]
    materials += [Material(f"part {k}") for k in range(half)]
    steps = tuple(step for route in routes.values() for step in route)
    return replace(problem, name=f"{count:,} materials", operations=steps, materials=tuple(materials))


def materials(sets: Path) -> None:
    """A large plant that has many."""
    print("=", measured(partial(with_materials, 10_000, 2000)))


def large(sets: Path) -> None:
    """Each in a process of its own, so that the memory is its own."""
    for make in (
        partial(co.generate, "moser", jobs=1000, machines=30),
        partial(co.generate, "moser", jobs=10_000, families=200, machines=50),
        partial(with_fitters, sets / "plants" / "busy_flow_2000x5x8.json", 0.25),
        partial(co.generate, "line", jobs=20_000, stages=5, machines=8, families=12),
        partial(with_every_rule, 20_000),
        partial(co.read, sets / "large-job-shop" / "dct-long-100-100000-1.txt.gz"),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print("=", pool.submit(measured, make).result(), flush=True)


def steps(sets: Path) -> None:
    """A step of `lns` by size, and the shortest replan of a large plant with money."""
    for jobs in (100, 1000, 10_000):
        problem = co.generate("line", jobs=jobs, stages=4)
        runs = [co.solve(problem, "lns", iterations=count, workers=1, parameters={"step": 0.01}) for count in (0, 100)]
        print(f"= lns at {4 * jobs:,} operations: {10 * (runs[1].seconds - runs[0].seconds):.0f} ms a step", flush=True)
    problem = co.read(sets / "plants" / "busy_flow_2000x5x8.json").with_objective(PUNCTUAL)
    result = co.replan(problem, co.solve(problem, time_limit=3), now=600, time_limit=1)
    print(f"= a replan of {problem.name} with earliness and a limit of 1 s: {result.seconds:.1f} s")


def command(*arguments: object, cache: Path | None = None) -> str:
    """The time and the memory of a whole `changeover` command."""
    environment, began = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {}), time.perf_counter()
    words = [sys.executable, "-m", "changeover", *map(str, arguments)]
    with subprocess.Popen(words, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), words)
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss >> 10} MB"


def commands(sets: Path) -> None:
    """Start-up with a warm cache, and a study's memory."""
    with tempfile.TemporaryDirectory() as name:
        folder, small = Path(name), INSTANCES / "paint-shop.json"
        print("= start-up:", [command("solve", small, "--time-limit", 0) for _ in range(2)][-1])
        for runs in (1000, 5000):
            flags = ["--methods", "greedy", "--workers", 1, "--seeds", runs, "--out", folder / str(runs)]
            print(f"= a study of {runs:,} runs:", command("bench", small, *flags), flush=True)


def first(sets: Path) -> None:
    """Runs that begin with an empty cache; and the other mixed plants after one of them, which should add nothing."""
    example = (INSTANCES.parent / "README.md").read_text().split("```python")[1].partition("```")[0]
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.perf_counter()
        cold = os.environ | {"NUMBA_CACHE_DIR": str(folder / "example")}
        subprocess.run([sys.executable, "-c", example], env=cold, stdout=subprocess.DEVNULL, check=True)
        print(f"= the README's example: {time.perf_counter() - began:.1f} s")
        for problem in (INSTANCES / "orders.xlsx", sets / "mixed-plants" / "all_2000.json"):
            cache, plan = folder / problem.stem, folder / f"{problem.stem}.json"
            taken = command("solve", problem, "--output", plan, cache=cache)
            print(f"= {problem.name}: {taken}, for {co.read_result(plan).objective}", flush=True)
        before = set(cache.rglob("*.code"))
        for problem in sorted((sets / "mixed-plants").glob("*.json")):
            command("solve", problem, "--time-limit", 2, cache=cache)
        print("= compiled for the other mixed plants:", len(set(cache.rglob("*.code")) - before))
        print("= warm-up:", command("warm-up", cache=folder / "everything"))


def report(sets: Path) -> None:
    """Opening a report of 5,000 operations. It needs Playwright, and Chromium on the PATH."""
    from board_figures import FLAGS, FRAME
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        co.write(co.solve(co.generate("line", jobs=1250, stages=4), time_limit=1), path := Path(name) / "plan.html")
        page = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page()
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.evaluate(FRAME)
        print(f"= opening the report: {time.perf_counter() - began:.2f} s")


TABLES = {
    "large": large,
    "materials": materials,
    "steps": steps,
    "commands": commands,
    "first": first,
    "report": report,
}

if __name__ == "__main__":
    for table in sys.argv[2:] or TABLES:
        TABLES[table](Path(sys.argv[1]))
