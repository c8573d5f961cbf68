"""The figures of replanning: `python scripts/replan_figures.py BENCHMARKS OUT [PLANT...]`.

Each plant is planned for 10 s, and that plan is kept in OUT. It is then replanned for 5 s at minute 600, after each
event, with the default move cost and with none.
"""

import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import changeover as co

PLANTS = ("busy_flow_100x3x3", "busy_flow_500x4x4")
NOW, SHIFT, PLANNING, REPLANNING = 600, 480, 10, 5
FIRST_DRAW = 20
"""The search and the default move cost were tuned on earlier draws."""


def first_plan(problem: co.Problem, out: Path) -> co.Result:
    """The plan that every event starts from."""
    path = out / f"{problem.name}.json"
    if not path.exists():
        out.mkdir(parents=True, exist_ok=True)
        co.write(co.solve(problem, time_limit=PLANNING), path)
    return co.read_result(path)


def with_rush_order(problem: co.Problem, rng: random.Random) -> co.Problem:
    """A copy of some order, with twice the greatest weight, that is due as soon as its own work could be done."""
    model = rng.choice(problem.jobs).name
    steps = [
        replace(o, name=f"rush {o.name}", jobs=("rush",), release=0, after=tuple(f"rush {name}" for name in o.after))
        for o in problem.operations
        if o.jobs == (model,)
    ]
    due = NOW + sum(step.duration_for(None) for step in steps)
    job = replace(problem.jobs[0], name="rush", weight=2 * max(job.weight for job in problem.jobs), due=due)
    return replace(problem, jobs=(*problem.jobs, job), operations=(*problem.operations, *steps))


def with_breakdown(problem: co.Problem, number: int) -> co.Problem:
    """A machine loses the next 8 hours of its working time."""
    broken = problem.machines[number]
    end = NOW + SHIFT
    for begin, until in broken.downtime:
        end += (until - begin) * (NOW <= begin < end)
    machines = (replace(m, downtime=(*m.downtime, (NOW, end))) if m is broken else m for m in problem.machines)
    return replace(problem, machines=tuple(machines))


def events(problem: co.Problem, draws: int = 3) -> Iterator[tuple[str, co.Problem]]:
    """Each event's name, and the problem after it."""
    yield "nothing", problem
    for draw in range(FIRST_DRAW, FIRST_DRAW + draws):
        yield "rush order", with_rush_order(problem, random.Random(draw))
    for number in random.Random(FIRST_DRAW).sample(range(len(problem.machines)), draws):
        yield "breakdown", with_breakdown(problem, number)


def moved_share(result: co.Result) -> float:
    """In percent of the operations that had not begun."""
    assert result.changes
    return 100 * len(result.changes.moved_operations) / sum(not entry.past for entry in result.schedule)


def main(sets: Path, out: Path, names: list[str]) -> None:
    """Print a row for each plant and event."""
    print("plant | event | moved % | value | of the given plan | with move cost 0 | its moved % | above that %")
    for name in names or PLANTS:
        plan = first_plan(original := co.read(sets / "plants" / f"{name}.json"), out)
        for event, problem in events(original):
            stable, free = (co.replan(problem, plan, now=NOW, time_limit=REPLANNING, move_cost=c) for c in (None, 0))
            assert stable.objective and free.objective and stable.changes
            value, other = stable.objective[0], free.objective[0]
            figures = f"{moved_share(stable):.1f} | {value} | {stable.changes.before[0]} | {other}"
            print(
                f"{name} | {event} | {figures} | {moved_share(free):.0f} | {100 * (value / other - 1):.1f}", flush=True
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
