"""The start for shops without buffers, against the checker and against proofs."""

import random
from dataclasses import replace

import pytest

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.run import Budget, Run
from changeover.core.runs.starts import batches_in
from changeover.core.schedules.judging import judge
from changeover.heuristics.search.general.blocking import method
from changeover.heuristics.search.general.searcher import Searcher
from changeover.kernels.team import Team, Worker


def varied_shop(seed):
    """With choices of machines, jobs that come back, releases, setups, and every kind of hold."""
    rng, names = random.Random(seed), [f"M{k}" for k in range(4)]
    model = co.Model(objective="makespan", families=["a", "b"])
    for name in names:
        model.add_machine(name, available_from=rng.choice([0, 0, 5]))
    if seed % 2:
        model.add_setups([[0, rng.randint(0, 4)], [rng.randint(0, 4), 0]], machines=names[:2])
    for job in (model.add_job(f"J{j}") for j in range(7)):
        for step in range(rng.randint(1, 5)):
            model.add_operation(
                f"{job}.{step}",
                jobs=job,
                duration={name: rng.randint(1, 9) for name in rng.sample(names, rng.choice([1, 1, 2]))},
                family=rng.choice("ab"),
                release=rng.choice([0, 0, 0, 12]),
                after=[f"{job}.{step - 1}"] if step else [],
                held_until=rng.choice(["next_start"] * 4 + ["next_end", None]),
            )
    return model.build()


@pytest.mark.parametrize("seed", range(40))
def test_each_schedule_is_valid_and_no_longer_than_claimed(seed):
    data, run, claims = Indexed(varied_shop(seed)), Run(Budget(None, 60_000, seed, 1), 1), []
    searcher = Searcher(data, Worker(Team(run, "test"), 0))
    searcher.evaluate(searcher.evaluator.entries_of(batches_in(data, co.solve(data.problem, "greedy").schedule)))

    def report(makespan, entries):
        searcher.evaluator.forget()
        searcher.evaluate(entries)
        verdict = judge(data, searcher.evaluator.decisions(searcher.evaluator.best), "the test")[1]
        claims.append((verdict.ok, verdict.objective[0] <= makespan))

    method.search(searcher, report)
    assert set(claims) == {(True, True)}


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_optimum_of_a_small_job_shop(seed):
    plain = co.generate("geirsson", jobs=6, machines=5, seed=seed)
    problem = replace(plain, operations=[replace(own, held_until="next_start") for own in plain.operations])
    proven = co.solve(problem, "cp", workers=1, time_limit=60)
    assert proven.status == "optimal"
    assert co.solve(problem, "search", iterations=600_000, workers=1).objective == proven.objective
