"""Every kernel is ready before a clock starts. The checks run in a process of their own, as this file's program."""

import os
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
from support import ROOT

import changeover as co
from changeover import warm_up
from changeover.core.problems.building.shops import shop


def dated():
    model = co.Model(objective={"total_tardiness": 1, "total_earliness": 1})
    model.add_machine("M")
    for job in range(30):
        model.add_job(f"J{job}", duration=1 + job % 7, due=60)
    return model.build()


def with_deadlines(problem):
    return replace(problem, jobs=[replace(job, deadline=job.due // 2) for job in problem.jobs])


def cases():
    """A problem, and the methods and parameters to solve it by."""
    line, moser = co.generate("line", jobs=12), co.generate("moser", jobs=12, machines=3)
    flow = shop("flow", 3, [[{k: 1 + (5 * job + 3 * k) % 7} for k in range(3)] for job in range(60)])
    crewed, plain = co.generate("line", jobs=12, fitters=1), co.generate("della-croce", jobs=20, machines=2)
    yield co.generate("line", jobs=150, stages=4, fitters=2), ["auto"]
    yield co.read(ROOT / "instances" / "orders.xlsx"), ["auto"]
    yield moser, ["auto", "sa-r", "lns", ("cp", {"warm_start": 0.1})]
    yield with_deadlines(line), ["auto"]
    yield from (
        []
        if "quick" in sys.argv
        else [
            (crewed, ["auto", "greedy", "cp", "lns"]),
            (line, ["auto", "greedy", "lns"]),
            (with_deadlines(moser), ["auto", "cp", "rollout"]),
            (moser, ["sa-c", "sa-i", "greedy", "sequences", "cover", "fix-and-optimize", "rollout"]),
            (moser.with_objective("makespan"), ["auto", "arcs"]),
            (plain, ["auto", "ils", ("ils", {"variant": "a1"}), ("ils", {"variant": "a2"})]),
            (co.generate("mecler-large", operations=50, machines=5), ["auto", "ig"]),
            (co.generate("ciavotta"), ["auto"]),
            (co.generate("taillard", jobs=15, machines=15), ["auto", "tabu", "mc-rollout"]),
            (co.generate("line", jobs=60).with_objective("makespan"), ["auto"]),
            (flow, ["auto"]),
            (dated(), ["auto", "lns"]),
        ]
    )


def kernels():
    paths = (path for path in (ROOT / "changeover").rglob("*.py") if "\n@kernel\n" in path.read_text())
    modules = (import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)) for path in paths)
    return {own for module in modules for own in vars(module).values() if hasattr(own, "overloads")}


def faults():
    from changeover.core.runs.watcher import Watcher
    from changeover.kernels import caching, compiling_ahead

    warm_up.everything()
    yield from (f"warm-up leaves out {own.__name__}" for own in kernels() if not own.overloads)
    known, late, load = (
        {(own.py_func, key) for own in kernels() for key in own.overloads},
        [],
        caching.KernelCache.load_overload,
    )

    def noting(cache, signature, context):
        if watcher.best or (cache._function, signature) not in known:
            late.append(cache._function.__name__)
        return load(cache, signature, context)

    caching.KernelCache.load_overload = noting
    for problem, methods in cases():
        for method, parameters in (own if isinstance(own, tuple) else (own, None) for own in methods):
            for replans in (False, True)[: 1 + (method == "auto")]:
                for own in kernels():
                    own._reset_overloads()
                compiling_ahead._REHEARSED.clear()
                options = {"time_limit": 0.5, "progress": (watcher := Watcher()), "parameters": parameters}
                if not replans:
                    plan = co.solve(problem, method, **options)
                elif plan.status in ("feasible", "optimal"):
                    co.replan(problem, plan, now=1, **options)
                if late:
                    yield f"{method} on {problem.name}, {replans=}: {late} came late"
                late.clear()


@pytest.mark.parametrize("extent", ["quick", pytest.param("all", marks=pytest.mark.slow)])
def test_warm_up_compiles_every_kernel_and_none_is_first_called_on_the_clock(extent):
    assert subprocess.check_output([sys.executable, __file__, extent], text=True) == "checked\n"


def test_the_command_says_where_the_code_is_kept_or_that_it_cannot_be(tmp_path):
    command = [sys.executable, "-m", "changeover", "warm-up"]
    assert list(Path(subprocess.check_output(command, text=True).partition(", in ")[2].strip()).glob("anneal-*.code"))
    (tmp_path / "file").touch()
    failed = subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file")}, capture_output=True)
    assert (failed.returncode, b"NUMBA_CACHE_DIR" in failed.stderr) == (2, True)


if __name__ == "__main__":
    print(*faults(), "checked", sep="\n")
