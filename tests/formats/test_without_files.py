"""Problems and results through dicts, buffers and frames."""

import io
import json
from dataclasses import replace

import pytest
from mixes import any_problem
from support import EXAMPLE, ORDERS

import changeover as co

SAMPLES = sorted(ORDERS.parent.glob("*.xlsx"))


def quick(problem, **arguments):
    return co.solve(problem, "search", iterations=2000, workers=1, **arguments)


@pytest.mark.parametrize("seed", range(100))
def test_every_form_comes_back_as_it_was(seed):
    problem = any_problem(seed, 8, 3)
    result = quick(problem)
    assert co.read(json.loads(json.dumps(problem.to_dict()))) == problem
    assert co.read_result(result.to_dict()) == result
    assert co.check(problem, result.to_dict()) == co.check(problem, result) == co.check(problem, result.schedule)
    if result.status != "unknown" and not any(len(own.jobs) > 1 for own in problem.operations if result.rejected):
        assert co.check(problem, result.to_frame()) == co.check(problem, result)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_frame_with_dates_serves_as_a_plan_everywhere(path):
    problem = co.read(path)
    result = quick(problem)
    frame, now = result.to_frame().sample(frac=1, random_state=1), result.measures["makespan"] // 3
    assert co.check(problem, frame) == co.check(problem, result)
    assert quick(problem, start=frame).objective <= result.objective
    replanned = co.replan(problem, frame, now=now, iterations=500, workers=1)
    assert replanned.changes.frozen and replanned.objective <= result.objective
    assert co.read_plan(replanned.to_frame(), problem) == replanned.schedule
    assert co.risk(problem, frame, runs=5).result.objective == result.objective


def test_a_frame_keeps_what_a_replan_took_as_fact():
    problem = co.read(EXAMPLE)
    plan = quick(problem)
    first = min(plan.schedule, key=lambda entry: entry.start)
    operation = next(own for own in problem.operations if own.name == first.operation)
    slow = problem.changed(replace(operation, progress=co.Progress(started=first.start, left=500)))
    result = co.replan(slow, plan, now=first.start + 1, iterations=100)
    assert co.check(slow, result.to_frame()).ok and "running" in set(result.to_frame()["past"])


def test_an_edit_to_a_frame_is_checked():
    problem = co.read(EXAMPLE)
    frame = quick(problem).to_frame()
    assert [own.rule for own in co.check(problem, frame[1:]).violations if own.rule == "missing"] == ["missing"]
    with pytest.raises(co.InputError, match="machine"):
        co.check(problem, frame.drop(columns="machine"))


@pytest.mark.parametrize(("kind", "format"), [(io.StringIO, None), (io.BytesIO, "json"), (io.BytesIO, "xlsx")])
def test_a_problem_goes_through_a_buffer(kind, format):
    co.write(problem := co.read(ORDERS), buffer := kind(), format=format)
    buffer.seek(0)
    assert co.read(buffer).operations == problem.operations


@pytest.mark.parametrize(("kind", "format"), [(io.StringIO, "json"), (io.StringIO, "csv"), (io.BytesIO, "xlsx")])
def test_a_plan_goes_through_a_buffer(kind, format):
    result = quick(problem := co.read(ORDERS))
    co.write(result, buffer := kind(), format=format)
    assert co.check(problem, kind(buffer.getvalue())) == co.check(problem, result)
    assert format != "json" or co.read_result(kind(buffer.getvalue())) == result


def test_text_and_open_files_are_read_as_files_are():
    problem = co.read(io.StringIO("job,machine,duration\nMüller,Säge,5\n"))
    assert (problem.jobs[0].name, problem.machines[0].name) == ("Müller", "Säge")
    with ORDERS.open("rb") as file:
        assert co.read(file) == co.read(ORDERS)
    plain = {"objective": "makespan", "machines": [{"name": "M"}], "jobs": [{"name": "A"}]}
    assert co.solve(co.read(plain | {"operations": [{"name": "A", "jobs": ["A"], "duration": 4}]})).objective == (4,)


def test_slips_get_a_message():
    problem = co.read(EXAMPLE)
    with pytest.raises(co.InputError, match="xlsx is no text"):
        co.write(problem, io.StringIO(), format="xlsx")
    with pytest.raises(co.InputError, match=r"^the extension names no format"):
        co.write(problem, io.BytesIO(), format="png")
    with pytest.raises(co.InputError, match="the buffer: the file is empty"):
        co.read(io.BytesIO())
    with pytest.raises(co.InputError, match="'machines' is missing"):
        co.read({"objective": "makespan"})
