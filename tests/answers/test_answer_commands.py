import json

import openpyxl
import pytest
from boards import JOBS, PLAN, TABLES
from support import folder

import changeover as co
from changeover.cli import main

NASTY = "=<b>N</b>"


@pytest.fixture
def ask(tmp_path, capsys):
    def run(command, *flags, jobs=JOBS):
        (tmp_path / "plan.csv").write_text(PLAN)
        outputs = [own for suffix in ("json", "html", "xlsx") for own in ("--output", tmp_path / f"out.{suffix}")]
        words = command, folder(tmp_path, **TABLES | {"jobs": jobs}), tmp_path / "plan.csv", *flags, *outputs
        assert main(list(map(str, words))) == 0
        texts = [(tmp_path / f"out.{suffix}").read_text() for suffix in ("json", "html")]
        return capsys.readouterr().out, json.loads(texts[0]), texts[1], openpyxl.load_workbook(tmp_path / "out.xlsx")

    return run


def test_promise_saves_the_plan_with_its_dates_and_names_stay_text(ask):
    shown, saved, page, book = ask("promise", "--now", "2027-03-01 07:00", jobs=f"{JOBS}{NASTY},1,1,Saw 2,pine,\n")
    assert f"{NASTY} can be promised for Mon 2027-03-01 10:00" in shown
    assert (
        saved["format"] == "changeover-result" and len(saved["schedule"]) == 7 and saved["promises"][0]["job"] == NASTY
    )
    assert "can be promised" in page and "<b>N</b>" not in page
    assert (book["Promises"]["A2"].value, book["Promises"]["A2"].data_type) == (NASTY, "s")


def test_bottlenecks_shows_gains_and_loads(ask):
    shown, saved, page, book = ask("bottlenecks", "--iterations", "500")
    assert {"name", "kind", "change", "gain", "low", "high"} <= saved["bottlenecks"][0].keys()
    assert "What is assumed" in shown and 'class="gain"' in page
    assert [cell.value for cell in book["Load"][2]] == ["Saw 1", 50]


def test_risk_shows_the_chance_beside_each_due_date(ask):
    shown, saved, page, book = ask("risk", "--variation", "0", "--runs", "10")
    assert saved["mean"] == saved["objective"] and [own["on_time"] for own in saved["jobs"]] == [1, 1, 0]
    assert "Mon 2027-03-01 11:00      0 %" in shown and page.count('class="band"') == 3
    assert [cell.value for cell in book["Orders"]["C"]] == ["on time (%)", 0, 100, 100]


def test_solve_takes_a_variation(tmp_path):
    words = (
        "solve",
        folder(tmp_path, **TABLES),
        "--time-limit",
        "0.5",
        "--output",
        tmp_path / "plan.json",
        "--variation",
    )
    assert main([*map(str, words), "30"]) == main([*map(str, words), "0.3", "--method", "cp"]) == 2
    assert main([*map(str, words), "0.3"]) == 0
    assert json.loads((tmp_path / "plan.json").read_text())["settings"]["variation"] == 0.3


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_nothing_is_promised_before_the_present_of_the_replan(tmp_path, capsys, suffix):
    (tmp_path / "plan.csv").write_text(PLAN)
    orders, plan = str(folder(tmp_path, **TABLES)), str(tmp_path / f"new.{suffix}")
    replan = ["replan", orders, str(tmp_path / "plan.csv"), "--now", "2027-03-01 11:00", "--iterations", "100"]
    assert main([*replan, "--output", plan]) == 0
    folder(tmp_path, **TABLES | {"jobs": f"{JOBS}N,1,1,Saw 2,pine,\n"})
    assert main(["promise", orders, plan]) == 0
    assert "N can be promised for Mon 2027-03-01 12:00" in capsys.readouterr().out
    result = co.promise(co.read(orders), plan)
    assert result.clock.moment(result.promises[0].date).hour == 12
