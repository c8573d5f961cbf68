"""A function as the method of `solve`, and in a study."""

import threading
from dataclasses import replace
from functools import partial
from itertools import permutations

import pytest

import changeover as co


@pytest.fixture
def problem():
    model = co.Model(objective="total_tardiness")
    model.add_machine("M")
    for name, duration, due, weight in (("A", 5, 5, 1), ("B", 3, 4, 2), ("C", 4, 9, 3), ("D", 2, 3, 1)):
        model.add_job(name, duration=duration, due=due, weight=weight)
    return model.build()


def in_order(problem, order):
    return co.Evaluator(problem).schedule({"M": list(order)})


def every_order(problem, report):
    for order in permutations("ABCD"):
        report(in_order(problem, order))


def test_the_best_report_is_the_result_and_each_better_one_is_heard(problem):
    heard = []
    result = co.solve(problem, every_order, progress=heard.append)
    assert (result.method, result.iterations, result.objective) == ("every_order", 24, co.solve(problem).objective)
    values = [point.objective for point in heard]
    assert len(values) > 2 and values == sorted(set(values), reverse=True) and result.trace[-1].objective == values[-1]
    assert result.bound <= result.objective and len(result.to_frame()) == 4


def test_it_gets_what_it_declares(problem):
    def method(problem, time_limit, seed, start, order, iterations=5):
        assert (time_limit, seed, iterations, start) == (3, 7, None, in_order(problem, "ABCD"))
        return in_order(problem, order)

    result = co.solve(
        problem, method, time_limit=3, seed=7, start=in_order(problem, "ABCD"), parameters={"order": "DCBA"}
    )
    assert result.schedule == in_order(problem, "DCBA") and result.parameters == {"order": "'DCBA'"}
    assert co.solve(problem, lambda problem, **limits: co.solve(problem, "greedy", **limits)).status == "feasible"


def test_a_result_keeps_its_bound_its_status_and_its_trace(problem):
    exact = co.solve(problem, "cp")
    result = co.solve(problem, lambda problem: exact)
    assert (result.status, result.bound) == ("optimal", exact.bound) and len(result.trace) == len(exact.trace) > 1
    modest = replace(exact, status="feasible", bound=(1,))
    assert (own := co.solve(problem, lambda problem: modest)).status == "feasible" and own.bound == (1,)
    hopeless = problem.changed(co.Job("A", deadline=2))
    assert co.solve(hopeless, partial(co.solve, method="cp")).status == "infeasible"


def test_a_claim_that_a_schedule_refutes_is_withdrawn(problem):
    def boasting(problem, report):
        every_order(problem, report)
        worse = co.solve(problem, lambda problem: in_order(problem, "ABCD"))
        return replace(worse, status="optimal", bound=worse.objective)

    result = co.solve(problem, boasting)
    assert (result.status, result.bound, result.objective) == ("feasible", (None,), co.solve(problem).objective)
    assert "withdrawn" in result.notes[0]


def test_a_bound_on_another_objective_is_not_taken_over(problem):
    result = co.solve(problem, lambda problem: co.solve(problem.with_objective("total_completion")))
    assert result.bound[0] <= co.solve(problem).objective[0]


def test_a_schedule_that_breaks_a_rule_is_never_called_feasible(problem):
    broken = [
        replace(entry, setup_start=0, start=0, end=entry.end - entry.start) for entry in in_order(problem, "ABCD")
    ]
    claimed = replace(co.solve(problem), schedule=tuple(broken))
    for answer in (broken, claimed):
        result = co.solve(problem, lambda problem, answer=answer: answer)
        assert result.status == "unknown" and result.violations and not result.trace

    def slipping(problem, report):
        report(in_order(problem, "ABCD"))
        return broken

    assert (result := co.solve(problem, slipping)).status == "feasible" and "breaks a rule" in result.notes[0]


def test_a_method_that_watches_no_limit_is_ended_as_it_reports(problem):
    def endless(problem, report):
        while True:
            try:
                report(in_order(problem, "ABCD"))
            except Exception:
                continue

    def interrupted(problem, report):
        report(in_order(problem, "ABCD"))
        raise KeyboardInterrupt

    (stop := threading.Event()).set()
    results = co.solve(problem, endless, time_limit=0.05), co.solve(problem, endless, iterations=9, stop=stop)
    assert {own.schedule for own in (*results, co.solve(problem, interrupted))} == {in_order(problem, "ABCD")}


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (lambda problem: None, {}, "returned nothing and reported nothing"),
        (lambda problem: ["A", "B"], {}, "what it returns: a schedule is a list of Entry"),
        (every_order, {"parameters": {"depth": 1}}, "unknown parameter 'depth'"),
        (every_order, {"start": ()}, "takes no start"),
        (every_order, {"extend": print}, "extend does not go with a method of your own"),
    ],
)
def test_slips_get_a_message(problem, method, arguments, message):
    with pytest.raises(co.InputError, match=message):
        co.solve(problem, method, **arguments)


def test_in_a_study_it_has_a_line_of_convergence_and_keeps_its_proof(problem, tmp_path):
    def exact(problem, time_limit):
        return co.solve(problem, "cp", time_limit=time_limit)

    def reporting(problem, report):
        for order in ("ABCD", "BCDA"):
            report(co.Evaluator(problem).schedule({"M": list(order)}))

    analysis = co.run_study({"instances": [problem], "methods": [reporting, exact]}, tmp_path, quiet=True)
    assert analysis.table()["proven"].tolist() == [0, 1]
    line = analysis.plot("convergence").axes[0].get_lines()[0]
    assert line.get_label() == "reporting"
    traces = [co.read_result(path) for path in (tmp_path / "results").glob("*.json")]
    assert [len(own.trace) for own in traces if own.method == "reporting"] == [2]
