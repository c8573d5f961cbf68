import os
import signal
import threading

import pytest
from support import EXAMPLE, FIXTURES

import changeover as co
from changeover.core.runs.run import Outcome

ANNEALERS = ["search", "sa-r", "sa-c", "sa-i"]
PROBLEM = co.generate("moser", jobs=60, machines=4, style="T")


@pytest.mark.parametrize("method", ANNEALERS)
def test_a_seed_and_iterations_repeat_a_run(method):
    runs = [co.solve(PROBLEM, method, iterations=60_000, workers=1, seed=seed) for seed in (1, 1, 2)]
    assert runs[0].schedule == runs[1].schedule != runs[2].schedule
    assert (runs[0].iterations, runs[0].settings["time_limit"]) == (60_000, None)


def test_workers_share_the_iterations():
    assert co.solve(PROBLEM, "search", iterations=10_001, workers=3).iterations == 10_001


@pytest.mark.parametrize("method", ANNEALERS)
@pytest.mark.parametrize("limit", [0, 0.3])
def test_the_time_limit_ends_a_run(method, limit):
    result = co.solve(PROBLEM, method, time_limit=limit)
    assert result.status == "feasible"
    assert result.seconds < limit + 5


def test_the_trace_improves_and_ends_at_the_result():
    heard = []
    result = co.solve(PROBLEM, "search", iterations=300_000, progress=heard.append)
    values = [point.objective for point in result.trace]
    assert len(values) > 2
    assert values == sorted(values, reverse=True)
    assert values[-1] == heard[-1].objective == result.objective == co.check(PROBLEM, result.schedule).objective


@pytest.mark.parametrize("method", ANNEALERS)
def test_stop_returns_the_best_so_far_and_leaves_no_thread(method):
    stop, threads = threading.Event(), threading.active_count()
    result = co.solve(PROBLEM, method, time_limit=3600, stop=stop, progress=lambda _: stop.set())
    assert co.check(PROBLEM, result.schedule).ok
    assert threading.active_count() == threads


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_returns_the_best_so_far():
    previous, sent = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def interrupt(_):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    try:
        assert co.solve(PROBLEM, time_limit=3600, progress=interrupt).status == "feasible"
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)


def test_an_error_in_a_worker_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        co.solve(PROBLEM, "search", time_limit=3600, progress=lambda _: 1 / 0)


def test_meeting_the_bound_is_optimal():
    loose = co.generate("moser", jobs=30, machines=3, style="P").with_objective("total_tardiness")
    result = co.solve(loose, "search", time_limit=3600)
    assert (result.status, result.objective, result.bound) == ("optimal", (0,), (0,))


def test_features_are_refused_by_name():
    with pytest.raises(co.UnsupportedError, match=r"capacities .*deadlines .*downtime .*precedence"):
        co.solve(co.read(FIXTURES / "problem-v1.json"), "sa-r")
    with pytest.raises(co.UnsupportedError, match=r"max_lateness; use auto or search"):
        co.solve(PROBLEM.with_objective("max_lateness"), "sa-r")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "serch"}, "did you mean 'search'"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": -1}, "time limit"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"method": "sa-r", "parameters": {"shift": 2}}, "from 0 to 1"),
        ({"method": "sa-r", "parameters": {"samples": "1.5"}}, "whole number"),
        ({"method": "sa-r", "parameters": {"t_min": 1e6}}, "not below t_max"),
        ({"method": "sa-c", "parameters": {"cooling": 0.9}}, "unknown parameter"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(PROBLEM, **options)


def test_no_result_leaves_unchecked(monkeypatch):
    monkeypatch.setattr("changeover.warm_up.for_call", lambda *_: True)
    monkeypatch.setattr("changeover.heuristics.construction.greedy.run", lambda *_: Outcome([[[0]], [], []]))
    with pytest.raises(RuntimeError, match="not in the schedule"):
        co.solve(co.read(EXAMPLE), "greedy")
