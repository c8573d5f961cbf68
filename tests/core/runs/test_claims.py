import pytest

import changeover as co
from changeover.core.runs.run import Budget, Run


def run_of(levels):
    return Run(Budget(None, 1, 0, 1), levels)


def test_a_schedule_below_a_bound_withdraws_it_and_proves_nothing():
    run = run_of(1)
    run.prove([4], "sound")
    run.prove([60], "faulty")
    run.improve([70], "search")
    run.improve([10], "search")
    run.prove([10], "faulty")
    assert (run.bound, run.refuted, run.proven()) == ((4,), ["faulty"], False)
    assert [point.bound for point in run.trace] == [(4,), (4,)]


def test_a_bound_under_caps_says_nothing_of_a_schedule_beyond_them():
    run = run_of(2)
    run.prove([None, 30], "cp", caps=(5,))
    run.improve([6, 20], "search")
    assert (run.bound, run.refuted) == ((None, None), [])
    run.improve([5, 30], "search")
    assert run.bound == (None, 30)


@pytest.mark.parametrize("method", ["greedy", "search", "cp"])
def test_no_result_has_a_bound_above_its_schedule(monkeypatch, method):
    model = co.Model(objective="makespan")
    model.add_machine("M")
    model.add_job("J", duration=10)
    monkeypatch.setattr("changeover.pipeline.fast_bound", lambda _: (60,))
    result = co.solve(model.build(), method, iterations=10, workers=1)
    assert result.objective == (10,)
    assert all(own.bound[0] is None or own.bound[0] <= 10 for own in (result, *result.trace))
    assert "withdrawn" in result.notes[0]
