"""`mc-rollout` on a sample of the problems of Geirsson (2012), against optima: python scripts/geirsson_sample.py."""

from statistics import mean

import changeover as co

CONFIGURATIONS: dict[str, dict[str, object]] = {
    "Fortified": {"policy": "fortified"},
    "Fortified, random rule": {"policy": "fortified", "pilot": "random-rule"},
    "Fortified, threshold ascent": {"policy": "fortified", "allocation": "threshold"},
    "Average": {"policy": "average"},
    "Average, random rule": {"policy": "average", "pilot": "random-rule"},
    "Average, threshold ascent": {"policy": "average", "allocation": "threshold"},
    "Hybrid, 30 %": {"policy": "hybrid"},
    "Quartile": {},
    "Octile": {"quantile": 8},
    "Quartile, at the machine's end": {"fill_gaps": False},
}


def main(size: int, count: int) -> None:
    """Print each configuration's mean error, and the time of the default on one worker."""
    problems = [co.generate("geirsson", jobs=size, machines=size, seed=seed) for seed in range(1, count + 1)]
    exact = [co.solve(problem, "cp", time_limit=120, parameters={"warm_start": size / 20}) for problem in problems]
    print(f"{size} x {size}: cp proves {sum(result.status == 'optimal' for result in exact)} of {count}")
    for name, parameters in CONFIGURATIONS.items():
        found = [co.solve(problem, "mc-rollout", time_limit=600, parameters=parameters) for problem in problems]
        error = mean(100 * (r.objective[0] / e.objective[0] - 1) for r, e in zip(found, exact, strict=True))
        print(f"  {name}: {error:.2f} %, {mean(result.seconds for result in found):.2f} s")
    print(f"  one worker: {co.solve(problems[0], 'mc-rollout', time_limit=600, workers=1).seconds:.2f} s")


if __name__ == "__main__":
    for size, count in ((6, 30), (10, 12), (14, 5)):
        main(size, count)
