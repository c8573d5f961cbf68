import json

import numpy as np
import pytest
from support import FIXTURES

import changeover as co
from changeover.core.problems.parts import objective


def damaged(tmp_path, place, value):
    document = json.loads((FIXTURES / "problem-v1.json").read_text(encoding="utf-8"))
    *route, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    item = document
    for step in route:
        item = item[step]
    if value is ...:
        del item[last]
    else:
        item[last] = value
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("jobs.0.dew", 3, r"jobs\[0\]: unknown field 'dew'; did you mean 'due'"),
        ("machine", [], "unknown field 'machine'; did you mean 'machines'"),
        ("jobs.1.name", "A", "duplicate name 'A' in jobs"),
        ("jobs.0.name", 7, "give a name as text"),
        ("jobs.0.name", "a\x1b[2J", "control characters"),
        ("jobs.0.weight", True, "weight is True; give a whole number"),
        ("jobs.0.due", 2.5, "due is 2.5; give a whole number"),
        ("jobs.0.due", float("nan"), "due is nan"),
        ("jobs.0.due", 10**30, "over the limit"),
        ("jobs", [], "jobs is empty"),
        ("jobs", {"A": {}}, "give a list"),
        ("operations.0.release", -1, "'A1': release is -1; it must be 0 or more"),
        ("operations.0.duration", {}, "no eligible machine"),
        ("operations.0.duration", {"Mixr": 1}, "unknown machine 'Mixr'; did you mean 'Mixer'"),
        ("operations.0.duration", {"Fu\u0308ller": 1}, "accents are encoded otherwise"),
        ("operations.0.duration", {"Mixer": -2}, "duration on 'Mixer' is -2"),
        ("operations.0.duration", ..., "the field 'duration' is missing"),
        ("operations.0.jobs", "A", "give a list"),
        ("operations.0.jobs", ["Z"], "unknown job 'Z'"),
        ("operations.0.family", "green", "unknown family 'green'"),
        ("operations.0.family", ..., "has setups; give it a family"),
        ("operations.0.size", 6, "larger than every capacity"),
        ("operations.0.after", ["A2"], "precedence cycle A1 -> A2 -> A1"),
        ("operations.0.after", ["A1"], "precedence cycle A1 -> A1"),
        ("operations.0.pausable", "yes", "true or false"),
        ("operations.2.jobs", ["A"], "job 'C': no operation serves it"),
        ("machines.0.downtime", [[5, 5]], "start before the end"),
        ("machines.0.initial_family", "green", "unknown initial_family"),
        ("setups.0.restart", ..., "a capacity without restart times limits nothing"),
        ("setups.0.matrix", [[0, 1], [2]], r"setups\[0\]: matrix\[1\] has 1 values"),
        ("setups.0.matrix", [[0, 1], [True, 0]], r"matrix\[1\]\[0\] is True"),
        ("setups.0.matrix", [[0, -1], [1, 0]], r"matrix\[0\]\[1\] is -1"),
        ("setups.0.final", [1], "final has 1 entries for 2 families"),
        ("setups", [{"restart": [1, 1]}, {"machines": ["Mixer"]}], "has setups already"),
        ("families", ..., "setups need families"),
        ("setup_rule", "eager", "unknown setup_rule"),
        ("objective", ["tardiness"], "did you mean 'total_tardiness'"),
        ("objective", [{"makespan": -1}], "must be 0 or more"),
        ("objective", [], "0 levels"),
        ("jobs.0", {"name": "A", "weight": 10**9, "due": -(10**12)}, "overflow"),
        ("machines", [{"name": f"M{k}"} for k in range(2001)], "2,001 machines pass the limit"),
        ("version", 2, "upgrade Changeover"),
        ("format", "changeover-result", '"format" is'),
    ],
)
def test_bad_input_names_the_file_and_the_place(tmp_path, place, value, message):
    with pytest.raises(co.InputError, match=f"bad.json: .*{message}"):
        co.read(damaged(tmp_path, place, value))


def test_the_builder_takes_numpy_and_keeps_its_own_copy():
    matrix = np.array([[0, 2], [3, 0]], np.int32)
    model = co.Model(families=["a", "b"])
    model.add_setups(matrix)
    model.add_machine("M", downtime=[(8, 9), (1, 4), (3, 6)])
    model.add_job("J", duration=np.int64(4), due=3.0, family="a")
    problem = model.build()
    matrix[0, 1] = 99
    assert problem.setups[0].matrix.tolist() == [[0, 2], [3, 0]]
    assert problem.machines[0].downtime == ((1, 6), (8, 9))
    assert (type(problem.operations[0].duration), type(problem.jobs[0].due)) == (int, int)


def test_an_operation_option_without_a_duration_is_not_dropped():
    with pytest.raises(co.InputError, match="release belongs to an operation"):
        co.Model().add_job("J", release=4)


def test_the_objective_notation_reads_what_it_writes():
    levels = objective.parse("makespan + 3*total_tardiness, tardy_jobs")
    assert levels == ({"makespan": 1, "total_tardiness": 3}, {"tardy_jobs": 1})
    assert objective.parse(",".join(map(objective.label, levels))) == levels
    with pytest.raises(co.InputError, match="whole number first"):
        objective.parse("makespan*2")
