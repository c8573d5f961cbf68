"""`ig` and `search` on samples of the sets of Mecler et al. (2021), on one worker: python scripts/mecler_sample.py."""

from itertools import product
from statistics import mean

import changeover as co


def large(operations: int, machines: int, variants: list[str]) -> None:
    """One problem with 3 families and 3 operations in a job, and one with 5 and 5.

    `search` gets a fifth of IG-RG's time.
    """
    runs: dict[str, list[co.Result]] = {}
    for seed, (families, per_job) in enumerate(((3, 3), (5, 5)), 1):
        sizes = {"operations": operations, "machines": machines, "families": families, "operations_per_job": per_job}
        problem = co.generate("mecler-large", seed=seed, **sizes)
        for variant in variants:
            result = co.solve(problem, "ig", iterations=2500, workers=1, parameters={"variant": variant})
            runs.setdefault(variant, []).append(result)
        fifth = runs["rg"][-1].seconds / 5
        runs.setdefault("search", []).append(co.solve(problem, "search", time_limit=fifth, workers=1))
    for name, results in runs.items():
        excess = mean(100 * (r.objective[0] / g.objective[0] - 1) for r, g in zip(results, runs["rg"], strict=True))
        times = [result.seconds for result in results]
        print(f"{operations} x {machines} {name}: {excess:+.2f} %, {mean(times):.1f} s, at most {max(times):.1f}")


def small() -> None:
    """Every mix of the small set's factors at 15 operations, on 4 and 8 machines in turn."""
    proven = equal = 0
    for seed, factors in enumerate(product((0.7, 0.9), (0.25, 0.5, 0.75), (0.05, 0.15)), 1):
        options = dict(zip(("eligibility", "release_factor", "association"), factors, strict=True))
        problem = co.generate("mecler-small", seed=seed, machines=4 if seed % 4 < 2 else 8, **options)
        exact, found = co.solve(problem, "cp", time_limit=10), co.solve(problem, "search", time_limit=1, workers=1)
        proven += exact.status == "optimal"
        equal += exact.status == "optimal" and found.objective == exact.objective
        print(problem.name, exact.status, exact.objective, found.objective)
    print(f"cp proves {proven}, and search equals {equal} of them")


if __name__ == "__main__":
    small()
    large(50, 5, ["rg", "rp", "pg", "pp"])
    large(50, 10, ["rg", "rp", "pg", "pp"])
    large(100, 5, ["rg"])
