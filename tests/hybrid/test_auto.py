import csv
import threading
from dataclasses import replace
from itertools import combinations

import psutil
import pytest
from support import ALL_RULES, EXAMPLE, brute_force, every_schedule, random_problem, solved

import changeover as co
from changeover.core.problems.derived.relaxations import alone, binding_only
from changeover.core.problems.indexed import Indexed
from changeover.core.runs.incumbent import overdue

PROBLEM = co.generate("moser", jobs=60, machines=4, style="T")


def for_solvers(jobs, machines):
    """The level of setups keeps it from `sequences`."""
    problem = co.generate("moser", jobs=jobs, machines=machines, style="T")
    return problem.with_objective(["total_tardiness", "makespan", "total_setup"])


@pytest.mark.parametrize("seed", range(60))
def test_auto_equals_brute_force(seed):
    problem, optimum = solved(seed, ALL_RULES)
    result = co.solve(problem, time_limit=600, workers=1 + seed % 2)
    assert (result.method, result.notes) == ("auto", ())
    assert (result.status, result.objective) == (("optimal", optimum) if optimum else ("infeasible", result.objective))


def tight(seed):
    problem = random_problem(seed, ALL_RULES - {"downtime"}, operations=4)
    return replace(
        problem, jobs=[replace(job, deadline=12 + (seed + 5 * j) % 14) for j, job in enumerate(problem.jobs)]
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_conflict_is_minimal_and_the_miss_is_least(seed):
    problem = tight(seed)
    result, data = co.solve(problem, "auto" if seed % 2 else "cp", time_limit=600), Indexed(problem)
    assert overdue(data, result.schedule) == min(overdue(data, schedule) for schedule in every_schedule(problem))
    assert bool(result.conflict) == bool(result.violations) == (result.status == "infeasible")
    if jobs := [j for j, job in enumerate(problem.jobs) if job.name in result.conflict]:
        assert brute_force(binding_only(problem, jobs)) is None
        assert all(brute_force(binding_only(problem, fewer)) for fewer in combinations(jobs, len(jobs) - 1))


@pytest.mark.parametrize("seed", range(40))
def test_jobs_alone_end_no_later_than_among_the_others(seed):
    problem = tight(seed)
    jobs = list(range(len(problem.jobs)))[::2]
    relaxed = alone(Indexed(problem), jobs)
    least = [
        min(overdue(data, schedule) for schedule in every_schedule(data.problem))
        for data in (Indexed(relaxed), Indexed(binding_only(problem, jobs)))
    ]
    assert least[0] <= least[1]


def test_a_small_conflict_is_found_in_a_large_plant():
    model = co.Model()
    for k in range(5):
        model.add_machine(f"M{k}")
    for j in range(300):
        model.add_job(f"J{j}", duration=10 + j % 7, deadline=2000 + j)
    for name in "ABC":
        model.add_job(name, duration={"M0": 40, "M1": 45}, release=100, deadline=170)
    result = co.solve(model.build(), time_limit=6)
    assert (result.status, result.conflict, len(result.violations)) == ("infeasible", ("A", "B", "C"), 1)


def test_iterations_repeat_a_run():
    problem = co.generate("moser", jobs=14, machines=2, style="T")
    first, again = (co.solve(problem, iterations=5000, workers=1) for _ in "12")
    assert (first.schedule, first.bound) == (again.schedule, again.bound)


def test_the_trace_names_the_parts():
    plain = co.generate("moser", jobs=10, machines=2, style="T")
    for problem, prover in ((plain, "sequences"), (for_solvers(10, 2), "cp")):
        result = co.solve(problem, time_limit=600)
        assert (result.trace[0].source, result.trace[-1].source, result.status) == ("search", prover, "optimal")


@pytest.mark.parametrize("jobs", [12, 60])
def test_a_failing_solver_is_noted_and_the_run_goes_on(monkeypatch, jobs):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr("changeover.models.cp.method.IntervalModel", fail)
    result = co.solve(for_solvers(jobs, 3), time_limit=1.5)
    assert result.status == "feasible"
    assert "failed (MemoryError: no room); the run went on" in result.notes[0]


def test_where_the_proof_by_sequences_fails_another_takes_over(monkeypatch):
    monkeypatch.setattr("changeover.models.sequences.tree.Master", lambda *_: 1 / 0)
    result = co.solve(co.generate("moser", jobs=8, machines=2), time_limit=3)
    assert (result.status, result.notes[0].split(" (")[0]) == ("optimal", "sequences failed")


@pytest.mark.parametrize(
    ("problem", "source"), [(for_solvers(10, 2), "cp"), (co.generate("moser", jobs=10, machines=2), "sequences")]
)
def test_an_error_of_the_caller_is_not_taken_for_a_solvers(problem, source):
    with pytest.raises(ZeroDivisionError):
        co.solve(problem, time_limit=600, progress=lambda point: 1 / (point.source != source))


@pytest.mark.parametrize(
    ("method", "phase", "jobs"),
    [
        ("auto", "changeover.heuristics.search.method.run", 60),
        ("auto", "changeover.models.cp.method.IntervalModel", 28),
        ("auto", "changeover.hybrid.matheuristics.cut_out.Piece", 60),
        ("auto", "changeover.models.relaxation_bounds.portfolio.BoundPortfolio", 60),
        ("auto", "changeover.models.sequences.tree.Master", 40),
        ("cover", "changeover.models.sequences.dive.Master", 40),
        ("lns", "changeover.models.cp.method.IntervalModel", 60),
        ("fix-and-optimize", "changeover.models.mip.highs.as_matrix", 60),
    ],
)
def test_a_stop_in_any_phase_leaves_nothing_behind(monkeypatch, method, phase, jobs):
    problem, stop = for_solvers(jobs, 4), threading.Event()
    if "sequences" in phase or method == "fix-and-optimize":
        problem = problem.with_objective(["total_tardiness", "makespan"])
    co.solve(problem, method, time_limit=0)
    module, _, name = phase.rpartition(".")
    original = getattr(__import__(module, fromlist=[name]), name)
    monkeypatch.setattr(phase, lambda *arguments: (stop.set(), original(*arguments))[1])
    threads, children = threading.active_count(), psutil.Process().children()
    result = co.solve(problem, method, time_limit=4 if method in ("auto", "cover") else 3600, stop=stop)
    assert stop.is_set()
    assert (co.check(problem, result.schedule).ok, result.notes) == (True, ())
    assert (threading.active_count(), psutil.Process().children()) == (threads, children)


@pytest.mark.parametrize("method", ["auto", "lns", "fix-and-optimize"])
@pytest.mark.parametrize("limit", [0, 0.4])
def test_the_time_limit_ends_a_run(method, limit):
    result = co.solve(PROBLEM, method, time_limit=limit)
    assert result.status == "feasible"
    assert result.seconds < limit + 5


@pytest.mark.parametrize("path", sorted((EXAMPLE.parent / "records").iterdir()), ids=lambda path: path.stem)
def test_our_records_beat_the_published_values(benchmarks, path):
    verdict = co.check(co.read(benchmarks / "vallada-large" / f"{path.stem}.txt"), co.read_result(path).schedule)
    rows = csv.DictReader((benchmarks / "vallada-large" / "best_known.csv").read_text().splitlines())
    assert verdict.ok
    assert verdict.objective[0] < next(int(row["upper_bound"]) for row in rows if row["instance"] == path.stem)
