import json
import runpy
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from support import ALL_RULES, EXAMPLE, FIXTURES, random_problem

import changeover as co
from changeover.formats import files as text_files

SAMPLES = ["problem-v1.json", "vallada.txt", "cicirello.txt", "job-shop.txt", "flexible.fjs", "taillard.txt"]


def validate(path, kind):
    schema = json.loads(files("changeover.formats").joinpath(f"{kind}.schema.json").read_text())
    jsonschema.validate(json.loads(path.read_text(encoding="utf-8")), schema)


@pytest.fixture
def collection(tmp_path):
    """125 instances of two jobs in OR-Library's layout."""
    path = tmp_path / "wt2.txt"
    path.write_text("\n".join(f"{k} 5 1 2 0 {k + 10}" for k in range(1, 126)))
    return path


@pytest.mark.parametrize("seed", range(15))
def test_problems_survive_writing_and_meet_the_schema(tmp_path, seed):
    problem = random_problem(seed, ALL_RULES, operations=8, machines=3)
    co.write(problem, tmp_path / "p.json")
    assert co.read(tmp_path / "p.json") == problem
    validate(tmp_path / "p.json", "problem")


@pytest.mark.parametrize(("kind", "read"), [("problem", co.read), ("result", co.read_result)])
def test_version_1_files_open_whole(tmp_path, kind, read):
    stored = FIXTURES / f"{kind}-v1.json"
    validate(stored, kind)
    co.write(read(stored), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(stored.read_bytes())


def test_stored_decimal_weights_and_shifts_by_date_keep_their_meaning():
    problem = co.read(FIXTURES / "problem-v1-by-date.json")
    validate(FIXTURES / "problem-v1-by-date.json", "problem")
    assert [problem.clock.weight(job.weight) for job in problem.jobs] == [1.5, 0.25]
    starts = [problem.clock.time_text(entry.start) for entry in co.solve(problem, "cp", workers=1).schedule]
    assert starts == ["Mon 2027-03-01 06:00", "Tue 2027-03-02 10:00"]


def test_a_result_survives_writing(tmp_path):
    result = co.solve(co.read(EXAMPLE), "sa-r", iterations=2000)
    co.write(result, tmp_path / "r.json")
    assert co.read_result(tmp_path / "r.json") == result
    validate(tmp_path / "r.json", "result")


def test_vallada():
    problem = co.read(FIXTURES / "vallada.txt")
    assert problem.objective == ({"makespan": 1},)
    assert problem.operations[1].duration == {"M0": 8, "M1": 3}
    assert (problem.setups[1].machines, problem.setups[1].matrix[2].tolist()) == (("M1",), [9, 3, 0])


def test_cicirello():
    problem = co.read(FIXTURES / "cicirello.txt")
    assert [(job.weight, job.due) for job in problem.jobs] == [(2, 6), (0, 9)]
    assert (problem.setups[0].initial.tolist(), problem.setups[0].matrix.tolist()) == ([3, 4], [[0, 8], [1, 0]])


def test_orlib_divides_due_dates_among_machines(collection):
    problem = co.read(collection, instance=11, machines=4)
    assert (problem.name, len(problem.machines)) == ("wt2-4m-11", 4)
    assert [(o.duration, j.weight, j.due) for o, j in zip(problem.operations, problem.jobs, strict=True)] == [
        (11, 1, 0),
        (5, 2, 5),
    ]


@pytest.mark.parametrize(("options", "message"), [({}, "--instance 1 to 125"), ({"instance": 126}, "no instance 126")])
def test_orlib_needs_an_instance(collection, options, message):
    with pytest.raises(co.InputError, match=message):
        co.read(collection, **options)


@pytest.mark.parametrize("kept", [375, 400])
def test_a_cut_collection_is_not_taken_for_a_smaller_one(collection, kept):
    collection.write_text(" ".join(collection.read_text().split()[:kept]))
    with pytest.raises(co.InputError, match="truncated"):
        co.read(collection, instance=1)


def test_an_option_that_does_not_apply_is_refused():
    with pytest.raises(co.InputError, match="--machines does not apply"):
        co.read(FIXTURES / "vallada.txt", machines=3)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_truncation_is_refused(tmp_path, name):
    text = (FIXTURES / name).read_text(encoding="utf-8").rstrip()
    for length in range(len(text)):
        (tmp_path / name).write_text(text[:length], encoding="utf-8")
        with pytest.raises(co.InputError, match=name):
            co.read(tmp_path / name)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-32", "\r")])
def test_marks_line_ends_and_blank_lines_change_nothing(tmp_path, name, encoding, end):
    text = (FIXTURES / name).read_text(encoding="utf-8")
    (tmp_path / name).write_bytes((end + text.replace("\n", f" {end}{end}")).encode(encoding))
    assert co.read(tmp_path / name) == co.read(FIXTURES / name)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vallada.txt", "7\t0\t3", "7\tx\t3", "line 9: 'x' stands in the setups of M0"),
        ("vallada.txt", "7\t0\t3", "7\t0\t-3", "line 9: -3 stands in"),
        ("vallada.txt", "0\t8\t1\t3", "0\t8\t0\t3", "line 4: job J1 must give each machine"),
        ("vallada.txt", "9\t3\t0\n", "9\t3\t0\n4\n", "line 15: '4' stands after the end"),
        ("vallada.txt", "3 2 1", "90000000 2 1", "pass the limit"),
        ("cicirello.txt", "1\t0\t1", "0\t1\t1", "line 20: .* each pair of jobs once"),
        ("problem-v1.json", '"due": 30', '"due": 30, "due": 31', "duplicate name 'due' in the object 'A'"),
        ("problem-v1.json", '"due": 30', '"due": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_line(tmp_path, name, old, new, message):
    (tmp_path / name).write_text((FIXTURES / name).read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(co.InputError, match=message):
        co.read(tmp_path / name)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "half"
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    with pytest.raises(co.InputError, match="No space"):
        text_files.write_text(tmp_path / "plan.json", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("vallada-small/I_10_2_S_1-124_1.txt", {}, 288),
        ("cicirello/wt_sds_33.instance", {}, 0),
        ("orlib-wt/wt40.txt", {"instance": 1}, 913),
        ("orlib-wt/wt40.txt", {"instance": 1, "machines": 2}, 606),
    ],
)
@pytest.mark.slow
def test_public_files_read_as_their_published_optima_imply(benchmarks, name, options, optimum):
    problem = co.read(benchmarks / name, **options)
    assert co.solve(problem, iterations=3_000_000, workers=1).objective == (optimum,)


def test_the_schemas_follow_the_dataclasses():
    generated = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "schemas.py"))["texts"]()
    stale = [path.name for path, text in generated.items() if path.read_text(encoding="utf-8") != text]
    assert len(generated) == 2
    assert stale == [], "run python scripts/schemas.py"


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("jobs", {"weight": -1}),
        ("jobs", {"weigth": 1}),
        ("jobs", {"due": "soon"}),
        ("machines", {"batching": "both"}),
        ("operations", {"release": 10**13}),
        ("operations", {"duration": 1.5}),
    ],
)
def test_the_schema_and_the_reader_refuse_the_same_slips(tmp_path, table, change):
    document = json.loads((FIXTURES / "problem-v1.json").read_bytes())
    document[table][0] |= change
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(jsonschema.ValidationError):
        validate(tmp_path / "p.json", "problem")
    with pytest.raises(co.InputError, match=next(iter(change))):
        co.read(tmp_path / "p.json")


NO_CHANGES = {"moved": 0, "reassigned": 0, "added": 0, "removed": 0, "frozen": 0, "repaired": False, "before": [0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measures": {"makespan": "long"}}, r"Expected `int`, got `str`.*measures.*restore it"),
        ({"seconds": float("nan")}, "no finite number"),
        ({"status": "best"}, r"'best'.*status"),
        ({"violations": [{"rule": 1, "subject": "A", "message": ""}]}, r"violations\[0\].*rule"),
        ({"violations": [{"rules": ""}]}, r"violations\[0\].*unknown field 'rules'"),
        ({"objective": [10**30]}, "over the limit"),
        ({"rejected": ["A", "A"]}, "rejected"),
        ({"rejected": ["A\x1b[2J"]}, "control characters"),
        ({"changes": NO_CHANGES | {"before": [10**30]}}, "over the limit"),
        ({"changes": NO_CHANGES | {"moved_operations": [" "]}}, "moved_operations"),
        ({"changes": NO_CHANGES | {"late_before": ["A", "A"]}}, "late_before"),
    ],
)
def test_a_damaged_result_is_refused_by_its_field(change, message):
    with pytest.raises(co.InputError, match=message):
        co.read_result(json.loads((FIXTURES / "result-v1.json").read_bytes()) | change)
