"""No command loses a file of the user's, or the result of a run."""

import errno
import os
import re
import shutil
from argparse import Namespace
from pathlib import Path

import pytest
from support import FIXTURES, ORDERS

import changeover as co
from changeover.cli import main, outputs, solving, study_report
from changeover.report import RESULT_SUFFIXES

JOBS = "job,duration,machines\nA,2,Saw\nB,3,Saw\n"
SOLVE = "solve p.json --method greedy"
TUNE = "tune p.json --validate q.json --method sa-r --trials 1 --iterations 50 --jobs 1"
WRITERS = [
    *((f"{SOLVE} --output", f"out{suffix}") for suffix in RESULT_SUFFIXES),
    *(("convert p.json", f"out{suffix}") for suffix in (".json", ".xlsx", ".lp", ".mps")),
    *(("generate moser --jobs 4 --output", f"out{suffix}") for suffix in (".json", ".xlsx")),
    ("replan p.json plan.json --now 0 --method cp --output", "out.csv"),
    ("report p.json plan.json --output", "out.html"),
    (f"{TUNE} --output", "out.toml"),
]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder that holds two problems and a plan. Returns its status, its output and its errors."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    problem = co.read(FIXTURES / "vallada.txt")
    co.write(problem, "p.json")
    co.write(co.generate("moser", jobs=4), "q.json")
    co.write(co.solve(problem, "greedy"), "plan.json")
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.fixture
def meanwhile(monkeypatch):
    """Has something happen between the solve and the writing of its result."""

    def arrange(event):
        carry_out = solving.carry_out

        def interrupted(arguments, problem, targets, solve):
            return carry_out(arguments, problem, targets, lambda **options: (solve(**options), event())[0])

        monkeypatch.setattr(solving, "carry_out", interrupted)

    return arrange


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(run, line):
    """The message of a command that must end before it has shown or changed anything."""
    before = contents()
    status, out, err = run(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert contents() == before
    return err


def rescued(err):
    return [Path(path) for path in re.findall("The result is saved as (.*)", err)]


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_only_an_unchanged_output_is_replaced(run, command, name):
    if command.startswith("tune"):
        pytest.importorskip("optuna")
    path, line, others = Path(name), f"{command} {name}", set(contents())
    path.write_text("the user's own")
    assert re.search(f"{name}: .*no record.*--force", refusal(run, line))
    assert run(f"{line} --force")[0] == 0
    assert path.read_bytes() != b"the user's own"
    assert run(line)[0] == 0
    assert set(contents()) == others | {path}

    # The edit keeps the file's size and its time.
    before, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert re.search(f"{name}: it was changed.*--force", refusal(run, line))


def test_the_readmes_outputs_can_be_written_twice(run):
    shutil.copy(ORDERS, "orders.xlsx")
    line = "solve orders.xlsx --output plan.html --output plan.xlsx --method greedy"
    assert [run(line)[0] for _ in range(2)] == [0, 0]


def test_one_refusal_keeps_all_outputs_from_being_written(run):
    assert "plan.json" in refusal(run, f"{SOLVE} --output new.html --output plan.json")


def test_an_output_is_known_under_any_spelling_but_its_copy_is_the_users(run):
    assert run(f"{SOLVE} --output out.json")[0] == 0
    Path("link.json").symlink_to("out.json")
    assert [run(f"{SOLVE} --output {name}")[0] for name in ("../work/out.json", "link.json", "out.json")] == [0, 0, 0]
    assert Path("link.json").is_symlink()
    shutil.copy("out.json", "monday.json")
    assert "--force" in refusal(run, f"{SOLVE} --output monday.json")


@pytest.mark.parametrize(
    "damage", [Path.unlink, lambda entry: entry.write_bytes(b"\xff"), lambda entry: entry.write_text("")]
)
def test_a_damaged_record_fails_to_the_safe_side(run, tmp_path, damage):
    run(f"{SOLVE} --output out.json")
    (entry,) = (tmp_path / "state" / "changeover" / "written").iterdir()
    damage(entry)
    assert "--force" in refusal(run, f"{SOLVE} --output out.json")


def test_without_a_state_folder_new_files_are_still_written(run, tmp_path, caplog):
    (tmp_path / "state").write_text("a file where the folder should be")
    assert run(f"{SOLVE} --output out.json")[0] == 0
    assert "will take --force" in caplog.text
    assert "--force" in refusal(run, f"{SOLVE} --output out.json")


@pytest.mark.parametrize(
    ("command", "name", "role"),
    [
        (f"{SOLVE} --output", "p.json", "problem"),
        ("convert p.json", "p.json", "problem"),
        ("solve p.json --start-from plan.json --output", "plan.json", "plan"),
        ("replan p.json plan.json --now 0 --output", "plan.json", "plan"),
        ("report p.json plan.json --output", "plan.json", "plan"),
        ("report p.json plan.json --output", "p.json", "problem"),
        (f"{SOLVE} --parameters q.json --output", "q.json", "parameters file"),
    ],
)
def test_an_input_is_never_replaced(run, command, name, role):
    """It makes no difference that a command wrote the input."""
    run("generate moser --jobs 4 --output q.json --force")
    run(f"{SOLVE} --output plan.json --force")
    Path("soft.json").symlink_to(name)
    Path("hard.json").hardlink_to(name)
    for spelling in (name, f"../work/{name}", "soft.json", "hard.json"):
        assert f"replace the {role} itself" in refusal(run, f"{command} {spelling} --force")


def test_a_layout_is_never_replaced(run):
    Path("plant").mkdir()
    for problem, layout, name in (
        ("p.json", Path("own.toml"), "own.toml"),
        ("p.json", None, "changeover-layout.toml"),
        ("plant", None, "plant/changeover-layout.toml"),
    ):
        arguments = Namespace(problem=Path(problem), layout=layout, force=True)
        outputs.write_to(outputs.check_destination(Path(name), arguments, (".toml",)), Path.touch)
        with pytest.raises(co.InputError, match="replace the layout itself"):
            outputs.check_destination(Path(name), arguments, (".toml",))


def test_a_problems_folder_keeps_its_files_and_gains_no_table(run):
    Path("plant").mkdir()
    Path("export.csv").write_text(JOBS)
    Path("plant/jobs.csv").symlink_to("../export.csv")
    Path("link").symlink_to("plant")
    line = "solve plant --method greedy --output"
    assert [run(f"{line} plant/plan.html --output plant/plan.xlsx")[0] for _ in range(2)] == [0, 0]
    shutil.copy(ORDERS, "plant/machines.xlsx")
    for name in ("plant/jobs.csv", "export.csv", "plant/new.csv", "link/new.csv", "link/machines.xlsx"):
        assert re.search("problem itself|problem's folder", refusal(run, f"{line} {name} --force"))


def test_what_is_no_ordinary_file_is_refused(run):
    os.mkfifo("pipe.json")
    Path("loop.json").symlink_to("loop.json")
    assert "no ordinary file" in refusal(run, f"{SOLVE} --output pipe.json --force")
    assert "loop.json: " in refusal(run, f"{SOLVE} --output loop.json")


def test_a_template_takes_force_to_replace_anything(run):
    assert run("template")[0] == 0
    assert "--force" in refusal(run, "template")
    Path("orders.xlsx").write_text("the user's own")
    assert "--force" in refusal(run, "template")
    assert run("template --force")[0] == 0
    assert co.read("orders.xlsx").jobs
    assert "--output" in refusal(run, "template --output other.xlsx")


def test_python_writes_over_any_file_and_keeps_no_record(run, tmp_path):
    co.write(co.read("p.json"), "q.json")
    assert co.read("q.json") == co.read("p.json")
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("before", ["absent", "ours", "forced"])
def test_a_file_that_is_saved_during_the_solve_stays(run, meanwhile, before):
    if before == "ours":
        run(f"{SOLVE} --output out.csv")
    if before == "forced":
        Path("out.csv").write_text("given up")
    meanwhile(lambda: Path("out.csv").write_text("saved just now"))
    status, out, err = run(f"{SOLVE} --output out.csv --output other.json {'--force' * (before == 'forced')}")
    assert (status, Path("out.csv").read_text()) == (2, "saved just now")
    assert "out.csv: it was changed while the command ran" in err
    assert "Written: other.json" in out
    (saved,) = rescued(err)
    assert run(f"check p.json {saved}")[0] == 0
    assert list(Path().glob(".*")) == []


def test_every_output_is_rescued_when_its_folder_is_gone(run, meanwhile, tmp_path):
    Path("out").mkdir()
    meanwhile(Path("out").rmdir)
    status, _, err = run(f"{SOLVE} --quiet --output out/plan.xlsx --output out/plan.html")
    workbook, page = rescued(err)
    assert (status, workbook.name, page.name) == (2, "plan.xlsx", "plan.html")
    assert workbook.is_relative_to(tmp_path / "state")
    assert run(f"check p.json {workbook}")[0] == 0
    assert "<html" in page.read_text()


def test_a_file_that_another_program_holds(run, monkeypatch, tmp_path):
    """Windows refuses the last step, the renaming. The state folder fails too, which leaves the temporary one."""
    replace = Path.replace

    def held(draft, target):
        if target.parent == Path.cwd() and target.name == "out.xlsx":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "state").write_text("a file where the folder should be")
    status, _, err = run(f"{SOLVE} --output out.xlsx")
    (saved,) = rescued(err)
    assert (status, saved.parents[1]) == (2, tmp_path)
    assert "out.xlsx: cannot write it (Access is denied); close it" in err
    assert run(f"check p.json {saved}")[0] == 0


def test_a_result_that_its_format_cannot_hold_is_rescued_as_json(run, monkeypatch):
    def refuse(*_):
        raise co.InputError("it is too large")

    monkeypatch.setattr("changeover.report.documents.tables.save", refuse)
    status, _, err = run(f"{SOLVE} --output out.xlsx")
    assert status == 2
    assert "error: out.xlsx: it is too large. " in err
    assert co.check(co.read("p.json"), co.read_result(*rescued(err)).schedule).ok


def test_the_rescue_is_told_even_if_standard_output_was_closed(run, meanwhile, monkeypatch):
    def closed(_):
        raise BrokenPipeError

    Path("out").mkdir()
    meanwhile(Path("out").rmdir)
    monkeypatch.setattr(solving.text, "summary", closed)
    assert [path.exists() for path in rescued(run(f"{SOLVE} --output out/plan.json")[2])] == [True]


def test_tuned_parameters_are_rescued(run, monkeypatch):
    pytest.importorskip("optuna")
    from changeover.bench.tuning import Tuner

    tune = Tuner.tune
    Path("out").mkdir()
    monkeypatch.setattr(Tuner, "tune", lambda *given: (tune(*given), Path("out").rmdir())[0])
    status, _, err = run(f"{TUNE} --output out/tuned.toml")
    assert status == 2
    assert 'method = "sa-r"' in rescued(err)[0].read_text()


def test_a_studys_report_replaces_nothing_of_the_users(run):
    bench = "bench p.json --methods greedy --jobs 1 --out study"
    Path("study").mkdir()
    Path("study/report.html").write_text("the user's own")
    assert "--force" in refusal(run, bench)
    assert run(f"{bench} --no-report")[0] == 0
    assert "--force" in refusal(run, "analyse study")
    before = set(contents()) - {Path("study/report.html")}
    assert [run(line)[0] for line in ("analyse study --force", bench, "analyse study")] == [0, 0, 0]
    assert set(contents()) - before == {Path("study", name) for name in study_report.FILES}
    Path("study/tables/methods.tex").write_text("edited for a paper")
    assert "methods.tex: it was changed" in refusal(run, "analyse study")


def test_an_interrupted_report_claims_only_the_files_that_it_wrote(run, monkeypatch):
    """The tables come first, and the pictures for report.html take long enough for a Ctrl-C."""

    def interrupt(*_):
        raise KeyboardInterrupt

    assert run("bench p.json --methods greedy --jobs 1 --out study --no-report")[0] == 0
    Path("study/report.html").write_text("the user's own")
    with monkeypatch.context() as patch:
        patch.setattr(co.Analysis, "plot", interrupt)
        assert run("analyse study --force")[0] == 130
    assert "report.html: it exists" in refusal(run, "analyse study")
    Path("study/report.html").unlink()
    assert run("analyse study")[0] == 0


def test_a_studys_table_of_runs_is_none_of_its_inputs(run):
    Path("plant").mkdir()
    Path("plant/jobs.csv").write_text(JOBS)
    Path("runs.csv").write_text(JOBS)
    for problem, out in (("plant", "plant"), ("runs.csv", ".")):
        assert "problem itself" in refusal(run, f"bench {problem} --methods greedy --out {out} --no-report --force")
