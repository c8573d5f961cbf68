"""`rollout` and `search` on a sample of Ciavotta et al.'s departments: python scripts/ciavotta_sample.py."""

from dataclasses import replace
from itertools import product
from statistics import mean

import changeover as co

DAY = 1440


def configurations(reductions: tuple[bool, ...]) -> dict[str, list[dict[str, object]]]:
    """The rows of the paper's Tables 4 to 7, and the pilots alone. H* is the mean over single pilots."""
    singles = [{"pilots": f"h{k}"} for k in range(10)]
    rows = {"H*": [{**single, "rollout": False} for single in singles], "10H": [{"rollout": False}]}
    for reduction in reductions:
        name = "RH-DCR" if reduction else "RH"
        rows[f"H*-{name}"] = [{**single, "reduction": reduction} for single in singles]
        for pruning in ("none", "a", "b", "c"):
            rows[f"10H-{name}-{pruning.upper()}".removesuffix("-NONE")] = [{"reduction": reduction, "pruning": pruning}]
    return rows


def department(name: str, downtimes: tuple[str, ...], reductions: tuple[bool, ...]) -> None:
    """Print a row for each configuration and for `search`, over three shares of deadlines."""
    table: dict[str, list[co.Result]] = {}
    mixes, no_worse = list(product((0, 0.2, 0.4), downtimes)), 0
    for seed, (deadlines, downtime) in enumerate(mixes, 1):
        problem = co.generate("ciavotta", department=name, deadlines=deadlines, downtime=downtime, seed=seed)
        found, feasible = co.solve(problem, "search"), []
        for row, settings in configurations(reductions).items():
            results = [co.solve(problem, "rollout", time_limit=3600, parameters=each) for each in settings]
            table.setdefault(row, []).extend(results)
            feasible += [result.objective for result in results if not result.violations]
        table.setdefault("search", []).append(found)
        no_worse += not found.violations and all(found.objective <= objective for objective in feasible)
    for row, results in table.items():
        seconds, share = [r.seconds for r in results], mean(not result.violations for result in results)
        lateness, makespan, tardy = (mean(level) for level in zip(*(r.objective for r in results), strict=True))
        cells = f"{mean(seconds):.2f} | {lateness:,.0f} | {makespan:,.0f} | {tardy:.1f} | {100 * share:.0f} %"
        print(f"| {row} | {cells} | at most {max(seconds):.1f} s")
    print(f"{name}: search is no worse than the best rollout on {no_worse} of {len(mixes)}")


def cost_of_stops() -> None:
    """The time of a move with nightly stops: for a week's plan, and for the same plan stretched over a year."""
    base = co.generate("ciavotta", department="counting", jobs=140, deadlines=0, seed=1)
    for days, stretch in ((7, 1), (365, 1), (365, 52)):
        nights = [(day * DAY + 960, (day + 1) * DAY) for day in range(days)]
        operations = [
            replace(o, duration=o.duration * stretch, release=o.release * stretch, pausable=k % 2 == 0 or stretch > 1)
            for k, o in enumerate(base.operations)
        ]
        problem = replace(
            base,
            objective="total_tardiness",
            machines=[replace(machine, downtime=nights) for machine in base.machines],
            jobs=[replace(job, due=job.due * stretch) for job in base.jobs],
            operations=operations,
        )
        result = co.solve(problem, "search", time_limit=3, workers=1)
        days_long = result.measures["makespan"] / DAY
        print(f"{days} stops, a plan of {days_long:.0f} days: {1e9 * result.seconds / result.iterations:.0f} ns a move")


if __name__ == "__main__":
    cost_of_stops()
    department("dispensing", ("little", "much"), (False, True))
    department("counting", ("much",), (True,))
