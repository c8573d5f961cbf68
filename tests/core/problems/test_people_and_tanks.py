"""People, modes, tanks, outside work and restricted changeovers: what is refused, what is checked, what is stored."""

from dataclasses import replace

import pytest
from support import FIXTURES

import changeover as co


def dairy(*operations, **setups):
    model = co.Model(objective="makespan", families=["nut", "plain"])
    for name in ("Tank", "Vat", "Filler"):
        model.add_machine(name)
    model.add_machine("Lab", unlimited=True)
    model.add_resource("Ann")
    model.add_resource("Bo")
    model.add_resource("Gone", 0)
    model.add_setups(**{"matrix": [[0, 2], [2, 0]], "machines": "Filler"} | setups)
    model.add_job("J")
    for number, fields in enumerate(operations):
        model.add_operation("ABCDE"[number], jobs="J", **{"family": "plain"} | fields)
    return model.build()


TANK = {"duration": {"Tank": 2}, "held_until": "next_start"}


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([{"duration": 1, "one_of": [["Gone"]]}], "needs 'Gone', but none of them is ever there"),
        ([{"duration": 1, "one_of": [["Ann", "Bo"]] * 3}], "never so many"),
        ([{"duration": 1, "one_of": ["Ann", "Bo"]}], "give a list of lists"),
        ([{"duration": 1, "one_of": [[]]}], "nobody can do this"),
        ([{"duration": 1, "one_of": [["Anne"]]}], "did you mean 'Ann'"),
        ([{"modes": [{"uses": {"Ann": 1}}]}], "duration"),
        ([{"modes": [{"duration": 1, "speed": 2}]}], "unknown field 'speed'"),
        ([{"duration": 1, "held_until": "next"}], "unknown held_until"),
        ([{"duration": 1, "same_machine_as": "Z"}], "same_machine_as 'Z'"),
        ([TANK, {"duration": {"Vat": 1}, "same_machine_as": "A"}], "none in common .'A' on 'Tank'; 'B' on 'Vat'"),
        ([TANK, TANK, {"duration": {"Vat": 1}, "after": ["A", "B"]}], "'A', 'B' each hold a machine until 'C'"),
        (
            [TANK, {"duration": {"Tank": 1}, "after": "A"}, {"duration": {"Vat": 1}, "after": ["A", "B"]}],
            "'A' holds 'Tank' until 'C' takes over, which waits for 'B'",
        ),
    ],
)
def test_a_contradiction_is_named(operations, words):
    with pytest.raises(co.InputError, match=words):
        dairy(*operations)


def test_an_outside_shop_has_no_setups():
    with pytest.raises(co.InputError, match="'Lab': it is unlimited, so it has no setups"):
        dairy({"duration": 1}, machines="Lab")


@pytest.fixture(scope="module")
def problem():
    return dairy(
        TANK | {"held_until": "next_end", "one_of": [["Ann", "Bo"]]},
        {"after": "A", "family": "nut", "modes": [{"duration": {"Filler": 5}}, {"duration": {"Filler": 3}, "cost": 4}]},
        {"duration": {"Tank": 1, "Vat": 1}, "same_machine_as": "A"},
        {"duration": {"Filler": 1}},
        matrix=[[0, None], [2, 0]],
        cost=[[0, 0], [7, 0]],
        one_of=[["Ann", "Bo"]],
    )


PLAN = {
    "A": co.Entry("A", "Tank", 0, 0, 0, 2, chosen=("Ann",)),
    "C": co.Entry("C", "Tank", 1, 6, 6, 7),
    "D": co.Entry("D", "Filler", 0, 0, 0, 1),
    "B": co.Entry("B", "Filler", 1, 1, 3, 6, mode=1, setup_chosen=("Bo",)),
}


def test_a_plan_by_hand_is_valid_and_the_best(problem):
    verdict = co.check(problem, PLAN.values())
    assert (verdict.ok, verdict.measures["total_cost"]) == (True, 11)
    assert co.solve(problem, "cp", workers=1).objective == (6,)


@pytest.mark.parametrize(
    ("name", "change", "rule"),
    [
        ("A", {"chosen": ()}, "choice"),
        ("A", {"chosen": ("Gone",)}, "choice"),
        ("B", {"mode": 2}, "mode"),
        ("B", {"mode": 0}, "duration"),
        ("B", {"setup_chosen": ("Ann",)}, "resource"),
        ("C", {"setup_start": 5}, "held"),
        ("C", {"machine": "Vat"}, "same_machine"),
        ("D", {"batch": 2, "setup_start": 6, "start": 20, "end": 21}, "forbidden"),
    ],
)
def test_the_checker_finds_each_fault(problem, name, change, rule):
    plan = sorted((PLAN | {name: replace(PLAN[name], **change)}).values(), key=lambda entry: entry.start)
    assert rule in {violation.rule for violation in co.check(problem, plan).violations}


def test_a_stored_problem_and_result_open_whole(problem):
    stored, result = co.read(FIXTURES / "problem-v1-people.json"), co.read_result(FIXTURES / "result-v1-people.json")
    assert stored == problem
    assert {entry.operation: (entry.mode, len(entry.chosen), len(entry.setup_chosen)) for entry in result.schedule} == {
        "A": (None, 1, 0),
        "B": (1, 0, 1),
        "C": (None, 0, 0),
        "D": (None, 0, 0),
    }
    assert co.check(stored, result.schedule).objective == result.objective == (6,)
