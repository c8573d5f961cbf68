import random
import shutil
import threading

import numpy as np
import pytest
from support import ALL_RULES, PARALLEL_RULES, random_problem, solved

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.dispatch import dispatch
from changeover.core.schedules.judging import judge
from changeover.hybrid.matheuristics.downstream import Downstream
from changeover.hybrid.matheuristics.neighbourhoods import Draw, neighbourhoods
from changeover.hybrid.matheuristics.piece import Piece
from changeover.hybrid.matheuristics.working_schedule import WorkingSchedule

NO_DEADLINES = ALL_RULES - {"deadlines"}


def rank(problem, result):
    ends = {}
    for entry in result.schedule:
        for job in next(o.jobs for o in problem.operations if o.name == entry.operation):
            ends[job] = max(ends.get(job, 0), entry.end)
    return sum(max(0, ends[j.name] - j.deadline) for j in problem.jobs if j.deadline is not None), result.objective


@pytest.mark.parametrize("seed", range(40))
def test_a_timed_schedule_agrees_with_the_checker_after_any_part_is_put_back(seed):
    problem = random_problem(seed, NO_DEADLINES, operations=40, machines=4)
    data, rng = Indexed(problem), np.random.default_rng(seed)
    schedule, changed = WorkingSchedule(data, dispatch(data)), 0
    for draw in neighbourhoods(schedule.chained) * 4:
        level = int(rng.integers(len(problem.objective)))
        piece = Piece(schedule, draw(Draw(schedule, problem.objective[level], 8, rng)), level)
        if other := piece.put_back(schedule, dispatch(Indexed(piece.problem))):
            schedule, changed = other, changed + 1
        entries, verdict = judge(data, schedule.batches, "the test")
        assert schedule.measures.items() >= verdict.measures.items()
        times = {data.operation_number[entry.operation]: (entry.start, entry.end) for entry in entries}
        assert times == dict(enumerate(zip(schedule.start, schedule.end, strict=True)))
    assert changed


def test_a_subproblem_does_not_grow_with_the_plant():
    for jobs, machines in ((100, 5), (3000, 40)):
        problem = co.generate("moser", jobs=jobs, machines=machines, families=50, style="T")
        data = Indexed(problem)
        schedule, rng = WorkingSchedule(data, dispatch(data)), np.random.default_rng(0)
        for draw in neighbourhoods(False) * 5:
            piece = Piece(schedule, draw(Draw(schedule, problem.objective[0], 12, rng)), 0).problem
            assert len(piece.operations) <= 24
            assert len(piece.families) <= 14


def test_a_step_under_precedence_works_out_only_the_setups_of_its_part(monkeypatch):
    data = Indexed(co.generate("line", jobs=1000, stages=3))
    schedule, rng, asked = WorkingSchedule(data, dispatch(data)), np.random.default_rng(0), []
    setup = data.setup
    monkeypatch.setattr(data, "setup", lambda *arguments, **named: asked.append(1) or setup(*arguments, **named))
    piece = Piece(schedule, Draw(schedule, data.problem.objective[0], 12, rng).shop_window(), 0)
    assert len(piece.problem.operations) <= 12 + 12 + 9  # The part, its stubs, and an anchor on each machine.
    unchanged = [[[o] for o in sequence] for sequence in piece.task().reference.sequences]
    assert piece.put_back(schedule, unchanged).objective == schedule.objective
    assert 12 <= len(asked) < 150


def test_what_hangs_on_an_operation():
    model = co.Model(objective="total_tardiness")
    for machine in "MN":
        model.add_machine(machine)
    model.add_job("A", weight=3, due=4)
    model.add_operation("a1", jobs="A", duration={"M": 2})
    model.add_operation("a2", jobs="A", duration={"N": 5}, after=["a1"])
    model.add_job("B", due=20, duration={"M": 1}, release=6)
    rows = WorkingSchedule(Indexed(model.build()), [[[0], [2]], [[1]]]).downstream([], 0)
    # A ends at 7, and is 3 late. B runs from 6 to 7 and has 13 to spare, behind 4 of idle time.
    assert Downstream(*rows[0]) == Downstream(tail=5, slack=2, weight=3, tardiness=9, lateness=3)
    assert Downstream(*rows[2]) == Downstream(tail=0, slack=13, weight=0, tardiness=0, lateness=-13)


@pytest.mark.parametrize("seed", range(30))
def test_lns_takes_any_problem_and_never_loses(seed):
    problem = random_problem(seed, ALL_RULES, operations=24, machines=3)
    start = co.solve(problem, "greedy")
    result = co.solve(problem, "lns", start=start, iterations=6, workers=1 + seed % 2, parameters={"step": 0.02})
    assert rank(problem, result) <= rank(problem, start)


@pytest.mark.parametrize("model", ["m1", "m2", "m3", "m4", "m5", "m6"])
def test_fix_and_optimize_improves_with_every_model(model):
    problem = co.generate("moser", jobs=40, machines=4, style="T")
    start = co.solve(problem, "cp", time_limit=0)
    options = {"model": model, "step": 0.01}
    result = co.solve(problem, "fix-and-optimize", start=start, iterations=3, workers=1, parameters=options)
    assert result.objective < start.objective
    assert result.trace[-1].source == "fix-and-optimize"


@pytest.mark.parametrize("seed", range(4))
def test_fix_and_optimize_never_loses(seed):
    problem = random_problem(seed, PARALLEL_RULES | {"deadlines"}, operations=16, machines=3)
    start = co.solve(problem, "search", iterations=300, workers=1)
    result = co.solve(problem, "fix-and-optimize", start=start, iterations=2, parameters={"step": 0.01})
    assert rank(problem, result) <= rank(problem, start)


@pytest.mark.parametrize("kind", ["moser", "line", "taillard", "ciavotta", "mecler-large"])
def test_lns_improves_and_repeats_and_reports_no_bound_of_a_part(kind):
    problem = co.generate(kind)
    start = co.solve(problem, "greedy")
    first, again = (co.solve(problem, "lns", iterations=8, workers=1, parameters={"step": 0.03}) for _ in "12")
    assert first.schedule == again.schedule
    assert rank(problem, first) < rank(problem, start)
    assert first.bound == start.bound


@pytest.mark.parametrize("seed", range(10))
def test_a_part_that_is_the_whole_problem_proves_it(seed):
    problem, optimum = solved(seed, ALL_RULES)
    result = co.solve(problem, "lns", time_limit=600)
    assert (result.status, result.objective) == (("optimal", optimum) if optimum else ("infeasible", result.objective))


@pytest.mark.parametrize("method", ["lns", "auto"])
def test_fixed_operations_keep_their_machines_and_order(method):
    problem = co.generate("moser", jobs=40, machines=3, style="T")
    start = co.solve(problem, "greedy")
    fixed = random.Random(0).sample([o.name for o in problem.operations], 20)
    result = co.solve(problem, method, start=start, fixed=fixed, iterations=8, workers=1)
    before, after = ([(e.machine, e.operation) for e in r.schedule if e.operation in fixed] for r in (start, result))
    assert before == after
    assert result.objective < start.objective


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC")
def test_fix_and_optimize_drives_another_solver_from_several_workers():
    problem = co.generate("moser", jobs=20, machines=3, style="T")
    start = co.solve(problem, "cp", time_limit=0)
    stop, options = threading.Event(), {"solver": "cbc"}
    result = co.solve(
        problem,
        "fix-and-optimize",
        start=start,
        time_limit=120,
        workers=2,
        parameters=options,
        stop=stop,
        progress=lambda point: point.source == "fix-and-optimize" and stop.set(),
    )
    assert (result.objective < start.objective, result.notes) == (True, ())
