"""Resources and ovens in tables and pictures."""

import openpyxl
import pytest
from support import FIXTURES

import changeover as co
from changeover.report.sections import resources, text
from changeover.report.view import View


@pytest.fixture(scope="module")
def result():
    return co.solve(co.read(FIXTURES / "problem-v1-side-rules.json"))


def test_a_load_has_what_is_held_beside_the_capacity(result):
    (load,) = resources.loads(View(result))
    assert load.levels == [(0, 0, 0), (10, 1, 1), (40, 0, 1), (90, 0, 1)]
    assert (load.held, load.available, resources.who(load)) == (30, 80, "1 operation on Press")
    assert "1 operation on Press" in text.summary(result)


def test_an_ovens_batch_is_one_bar_and_counts_once(result):
    assert View(result).uses[1].working == 30
    axes = result.gantt().axes[0]
    assert {"A, B", "B, A"} & {label.get_text() for label in axes.texts}
    assert axes.get_yticklabels()[-1].get_text() == "fitters"


def test_the_workbook_lists_who_holds_a_resource(result, tmp_path):
    co.write(result, path := tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(path)["Resource use"].values)
    assert rows[1:] == [("fitters", 1, 10, 40, "work", "A1", "Press")]
