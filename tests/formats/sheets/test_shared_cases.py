"""The reference inputs that once went wrong. They lie beside the benchmarks, and these tests skip without them."""

from contextlib import suppress

import pytest
from reading import START, best, errors, questions

import changeover as co

IN_MINUTES = ("input_quantity", "erpnext_export", "odoo_nested", "odoo_work_orders")
MAKESPANS = {
    **{"centre_count": 4, "alternative_machine": 4, "line_products": 6, "parent_order": 6, "predecessor": 9},
    **{"parallel_same_step": 30, "parallel_named": 70, "lot_size": 850 * 60, "input_quantity": 140},
    **{"cavities": 7200, "oee": 8, "component_rows": 5, "routing_number": 50, "sap_labels_pt": 12},
    **{"erpnext_export": 110, "odoo_nested": 110, "odoo_work_orders": 110, "breaks_table": 6.75, "shift_break": 24.5},
    **{"weekday_flags": 32, "shift_zero": 200, "typed_mmss": 187.5, "last_wait": 26, "two_setup_sheets": 140},
}
# By case, the name in the likeliest answer to its first question.
ASKED = {
    **dict.fromkeys(("rows_no_step", "column_per_machine"), "several_machines"),
    **dict.fromkeys(("run_time_per_piece", "run_time_whole"), "time_per_piece"),
    **dict.fromkeys(("two_order_sheets", "downtime_shifts", "empty_shifts"), "table"),
    **{"routing_base": "base_quantity", "mmss": "time_per_piece (mm:ss)", "setup_unit": "setup_unit"},
    **{"late_cost_period": "late_cost (day)", "days_as_24h": "day_length", "centre_capacity": "count"},
    **{"due_unknown_header": "due", "machine_unknown_header": "machines", "headcount": "headcount"},
    **{"priority_numbers": "priority", "priority_one_stray": "priority.ASAP", "row_setup_twice": "ignore"},
    **{"machine_slip": "machine.Press 01", "matrix_star": "family.Blak", "route_in_cell": "machine.Saw -> Mill"},
    **{"hidden_row": "hidden_rows", "hidden_column": "ignore", "sum_row": "sum_rows", "max_wait_zero": "max_wait_zero"},
    **{"ymd_short": "date_order", "start_first_release": "start", "status_finished": "status.On hold"},
}


@pytest.fixture
def case(benchmarks):
    def reading(name, kind="reading", **settings):
        (path,) = (path for path in (benchmarks.parent / "cases" / kind).iterdir() if path.stem == name)
        settings |= {"unit": "min"} if name in IN_MINUTES else {}
        if name != "start_first_release":
            with suppress(co.QuestionError):
                return co.read(path, settings=settings)
            settings |= START
        return co.read(path, settings=settings)

    return reading


@pytest.mark.parametrize(("name", "makespan"), MAKESPANS.items())
def test_a_case_has_its_makespan(case, name, makespan):
    assert best(case(name)) == makespan


@pytest.mark.parametrize(("name", "answer"), ASKED.items())
def test_a_case_is_a_question(case, name, answer):
    assert questions(case, name)[0].answers[0].name == answer


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        *{"operator_skills": 4, "either_operator": 2, "operator_lunch": 8, "operator_shift": 26}.items(),
        *{"outside_step": 50, "tank": 10}.items(),
    ],
)
def test_a_plant_has_its_makespan(case, name, hours):
    assert best(case(name, "plant")) == hours


def test_the_plan_names_the_person(case):
    assert co.solve(case("either_operator", "plant")).to_frame()["with"].tolist() in (["Op1"], ["Op2"])


def test_a_forbidden_changeover_makes_an_order_late(case):
    assert co.solve(case("forbidden_change", "plant")).objective == (3, 4)


def test_a_changeover_has_its_cost(case):
    assert co.solve(case("changeover_cost", "plant", objective="total_cost")).objective == (50,)


def test_the_times_of_two_attributes_add_up(case):
    assert best(case("attributes", "plant")) == 145


def order(problem):
    return [entry.operation for entry in sorted(co.solve(problem, "cp", workers=1).schedule, key=lambda e: e.end)]


def test_the_other_cases(case):
    assert order(case("priority_empty")) == order(case("weight_goods")) == ["Rush", "Stock"]
    assert order(case("status_finished", **{"status.On hold": "left_out"})) == ["Live"]
    assert best(case("midnight"), "total_tardiness") == best(case("sap_labels_pt"), "total_tardiness") == 0
    assert best(case("one_holiday"), "tardy_jobs") == 1
    assert best(case("machine_cost"), "total_cost") == 40
    assert case("percent_over_100").operations[0].progress.done == 0.9
    assert "never calculated" in errors(case, "formula_unsaved")
