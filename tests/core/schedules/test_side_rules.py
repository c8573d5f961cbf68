"""The checker on resources, lags and ovens: each rule is broken in a valid schedule, and must be named."""

from dataclasses import replace

import pytest

import changeover as co
from changeover import Entry


@pytest.fixture
def problem():
    model = co.Model(objective="makespan", families=["a", "b"])
    model.add_machine("Press", initial_family="a", downtime=[(20, 30)])
    model.add_machine("Lathe")
    model.add_machine("Oven", capacity=2, batching="parallel")
    model.add_resource("fitter", calendar=[(50, 60, 0)])
    model.add_setups([[0, 4], [4, 0]], machines="Press", final=[0, 2], uses={"fitter": 1})
    model.add_setups([[3, 3], [3, 3]], machines="Oven", initial=[1, 1])
    model.add_job("A", duration={"Press": 20}, family="b", pausable=True, uses={"fitter": {"Press": 1}})
    model.add_job("B", duration={"Lathe": 6}, uses={"fitter": 1})
    model.add_job("C", duration={"Oven": 8}, family="a", after="B", lags={"B": {"min": 2, "max": 5}})
    model.add_job("D", duration={"Oven": 3}, family="a")
    model.add_job("E", duration={"Oven": 3}, family="a")
    return model.build()


VALID = {
    "A": Entry("A", "Press", 0, 0, 4, 34),
    "B": Entry("B", "Lathe", 0, 0, 22, 28),  # The fitter is free while the press is down.
    "C": Entry("C", "Oven", 0, 0, 31, 39),
    "D": Entry("D", "Oven", 0, 0, 31, 39),
    "E": Entry("E", "Oven", 1, 39, 42, 45),
}


def checked(problem, **changes):
    return co.check(problem, [replace(entry, **changes.get(name, {})) for name, entry in VALID.items()])


def at(start, end):
    return {"start": start, "end": end}


def test_the_valid_schedule_has_one_setup_for_each_batch(problem):
    verdict = checked(problem)
    assert verdict.ok
    assert (verdict.measures["makespan"], verdict.measures["total_setup"]) == (45, 4 + 2 + 1 + 3)


@pytest.mark.parametrize(
    ("changes", "rule", "words"),
    [
        ({"B": at(19, 25), "C": at(28, 36), "D": at(28, 36)}, "resource", "B needs 1 of fitter at 19"),
        (
            {"B": at(0, 6), "A": {"setup_start": 5, **at(9, 39)}, "C": at(9, 17), "D": at(9, 17)},
            "resource",
            "its setup at 5",
        ),
        ({"A": at(34, 54)}, "resource", "fitter at 50, when the capacity is 0"),
        ({"C": at(29, 37), "D": at(29, 37)}, "min_lag", "must wait 2"),
        ({"C": at(34, 42), "D": at(34, 42), "E": {"setup_start": 42, **at(45, 48)}}, "max_lag", "may wait only 5"),
        ({"D": {"setup_start": 1}}, "batch_times", "D shares a batch of Oven with C"),
        (
            {"C": at(31, 40), "D": at(31, 40), "E": {"setup_start": 40, **at(43, 46)}},
            "duration",
            "8 on Oven in its batch",
        ),
        ({"E": {"batch": 0, "setup_start": 0, **at(31, 39)}}, "capacity", "size 3"),
        ({"E": at(41, 44)}, "setup", "E needs a setup of 3"),
        ({"E": {"setup_start": 38}}, "overlap", "E takes Oven at 38"),
    ],
)
def test_a_broken_rule_is_named(problem, changes, rule, words):
    violations = checked(problem, **changes).violations
    assert {violation.rule for violation in violations} == {rule}
    assert words in violations[0].message


def test_a_setup_holds_its_crew_for_its_own_work_alone(problem):
    assert checked(problem, A=at(10, 40), B=at(4, 10), C=at(12, 20), D=at(12, 20)).ok


def test_a_final_setup_holds_nothing(problem):
    later = {"C": at(42, 50), "D": at(42, 50), "E": {"setup_start": 50, **at(53, 56)}}
    assert checked(problem, B=at(34, 40), **later).ok


def test_the_past_is_not_judged_but_leaves_less(problem):
    overlap = {"C": at(27, 35), "D": at(27, 35)}
    assert checked(problem, A={"past": "running"}, B={"past": "done", **at(18, 24)}, **overlap).ok
    violations = checked(problem, B={"past": "running", **at(18, 24)}, **overlap).violations
    assert [(violation.rule, violation.subject) for violation in violations] == [("resource", "A")]


@pytest.mark.parametrize(("pausable", "rules"), [(True, set()), (False, {"downtime", "duration"})])
def test_a_batch_pauses_only_if_all_its_members_may(pausable, rules):
    model = co.Model()
    model.add_machine("Oven", batching="parallel", downtime=[(2, 5)])
    model.add_job("A", duration=4, pausable=True)
    model.add_job("B", duration=1, pausable=pausable)
    verdict = co.check(model.build(), [Entry(name, "Oven", 0, 0, 0, 7) for name in "AB"])
    assert {violation.rule for violation in verdict.violations} == rules


def test_a_wait_is_not_shortened_by_an_end_inside_a_stop():
    model = co.Model()
    model.add_machine("M", downtime=[(4, 10)])
    model.add_job("A", duration=4, pausable=True)
    model.add_job("B", duration=1, after="A", lags={"A": {"max": 0}})
    verdict = co.check(model.build(), [Entry("A", "M", 0, 0, 0, 10), Entry("B", "M", 1, 10, 10, 11)])
    assert [violation.rule for violation in verdict.violations] == ["max_lag"]
