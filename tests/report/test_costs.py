"""The costs and the declined orders in the summary, the report and the workbook."""

import openpyxl
import pytest
from money import money_problem
from support import folder

import changeover as co
from changeover.report.sections import text
from changeover.report.sections.costs import Costs
from changeover.report.view import View

JOBS = """job,duration (h),due (h),deadline (h),late_cost (per hour),early_cost (per hour),rejection_cost
late,3,1,,10.25,,
early,1,9,5,100,0.5,
<b>dear</b>,8,1,,100,,45.5
"""
PARTS = [("Being late", 20.5), ("Being early", 2), ("Work on Saw", 16), ("Declining 1 order", 45.5), ("Total", 84)]


@pytest.fixture
def result(tmp_path):
    return co.solve(co.read(folder(tmp_path, jobs=JOBS, machines="machine,cost_per_hour\nSaw,4\n")), workers=1)


def test_the_summary(result):
    lines = [" ".join(line.split()) for line in text.summary(result).splitlines()]
    assert all(any(line.startswith(f"{kind} {amount:.2f}") for line in lines) for kind, amount in PARTS)
    assert "Declined 1 order: <b>dear</b>" in lines
    assert [result.clock.value_text(name, result.measures[name]) for name in ("total_tardiness", "makespan")] == [
        "20.50",
        "5 h",
    ]


def test_the_report(result, tmp_path):
    co.write(result, path := tmp_path / "plan.html")
    page = path.read_text()
    assert all(f'<td>{kind}</td><td class="figure">{amount:.2f}</td>' in page for kind, amount in PARTS)
    assert "Declined orders: 1 of 3" in page
    assert "<b>dear" not in page.replace("\\u003c", "")


def test_the_workbook_lists_them_and_reads_back_as_the_plan(result, tmp_path):
    co.write(result, path := tmp_path / "plan.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    assert set(PARTS) <= {row[:2] for row in sheets["Summary"]}
    assert sheets["Declined"][1:] == [("<b>dear</b>", 1, None, 45.5)]
    assert sheets["Order costs"][1:] == [("late", 1, 3, 20.5, 0, 12, 32.5), ("early", 9, 5, 0, 2, 4, 6)]
    problem = co.read(tmp_path / "plant")
    verdict = co.check(problem, co.read_plan(path, problem))
    assert (verdict.objective, verdict.rejected) == (result.objective, result.rejected)


@pytest.mark.parametrize("seed", range(30))
def test_the_parts_add_up_to_the_goal(seed, tmp_path):
    result = co.solve(money_problem(seed, 10, kinds=("costs", "optional")), "greedy")
    costs = Costs(View(result))
    *parts, total = costs.breakdown(int)[1] or [(0, 0)]
    assert sum(part[1] for part in parts) == total[1] == result.objective[result.levels.index(costs.goal)]
    for suffix in ("html", "xlsx", "csv"):
        co.write(result, tmp_path / f"plan.{suffix}")


def test_a_problem_without_money_shows_none(tmp_path):
    result = co.solve(co.generate("line", jobs=4), "greedy")
    co.write(result, path := tmp_path / "plan.html")
    assert "cost" not in text.summary(result).lower()
    assert 'id="costs"' not in path.read_text()
