from dataclasses import replace

import pytest
from coupled import coupled_problem

import changeover as co
from changeover.cli import main
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.starts import batches_in
from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule

METHODS = ["greedy", "search", "rollout", "cp"]


def one_job(downtime, duration, setup=0, pausable=False, final=0):
    model = co.Model(objective=["makespan", "total_completion"], families=["f"])
    model.add_machine("M", downtime=downtime)
    model.add_setups(initial=[setup], final=[final])
    model.add_job("J", duration=duration, family="f", pausable=pausable)
    return model.build()


DAILY = [(10 * day + 5, 10 * day + 10) for day in range(365)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "times"),
    [
        (one_job([(5, 9)], 5), (0, 5, 5)),
        (one_job([(5, 9)], 6), (9, 15, 15)),
        (one_job([(5, 9)], 5, final=1), (0, 5, 10)),
        (one_job([(2, 4), (5, 9)], 1, setup=5), (11, 12, 12)),
        (one_job([(2, 4), (7, 9), (11, 12), (16, 30)], 4), (12, 16, 16)),
        (one_job([(2, 4), (7, 9)], 6, pausable=True), (0, 10, 10)),
        (one_job([(0, 4)], 0, setup=0), (0, 0, 0)),
        (one_job(DAILY, 6), (3650, 3656, 3656)),
        (one_job(DAILY, 1000, pausable=True), (0, 1995, 1995)),
    ],
    ids=[
        "ends at a stop",
        "just too long",
        "final setup",
        "setup over two stops",
        "short gaps",
        "pauses",
        "instant",
        "a year of short gaps",
        "a long pause",
    ],
)
def test_the_edges_of_downtime(method, problem, times):
    result = co.solve(problem, method, iterations=1000, workers=1)
    assert (result.schedule[0].start, result.schedule[0].end, result.objective[0]) == times
    assert result.trace[-1].objective == result.objective


def clash():
    model = co.Model(objective="total_completion")
    model.add_machine("M")
    model.add_job("short", duration=1, weight=9)
    model.add_job("A", duration=5, deadline=5)
    model.add_job("B", duration=5, deadline=8)
    return model.build()


@pytest.mark.parametrize("method", ["greedy", "search", "rollout"])
def test_missed_deadlines_give_the_nearest_schedule_and_the_jobs(method):
    result = co.solve(clash(), method, iterations=5000)
    assert (result.status, [entry.operation for entry in result.schedule]) == ("unknown", ["A", "B", "short"])
    assert [(violation.rule, violation.subject) for violation in result.violations] == [("deadline", "B")]


def test_the_command_names_them_and_exits_with_1(tmp_path, capsys):
    co.write(clash(), tmp_path / "p.json")
    assert main(["solve", str(tmp_path / "p.json"), "--method", "search", "--iterations", "5000"]) == 1
    assert "B is complete at 10, after its deadline at 8" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(3))
def test_search_meets_deadlines_that_can_be_met(seed):
    problem = co.generate("ciavotta", deadlines=0.9, downtime="much", seed=seed)
    assert co.solve(problem, "search", iterations=1_000_000, workers=1).violations == ()


@pytest.mark.parametrize("seed", range(30))
def test_least_waits_need_no_list_and_keep_their_value_in_every_engine(seed):
    problem = coupled_problem(seed, 14, 3, rules=("lags",))
    steps = [replace(o, lags={name: {"min": 1 + lag.min} for name, lag in o.lags.items()}) for o in problem.operations]
    jobs = [replace(job, deadline=None) for job in problem.jobs]
    data = Indexed(problem := replace(problem, jobs=jobs, operations=steps))
    result = co.solve(problem, "search", iterations=3000, workers=1)
    assert not data.decides_times
    assert result.trace[-1].objective == result.objective
    assert WorkingSchedule(data, batches_in(data, result.schedule)).objective == result.objective
