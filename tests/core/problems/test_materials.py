"""Materials, bills, overlaps and split lots in a `Model`, and what the checker says of them."""

from dataclasses import replace
from pathlib import Path

import pytest

import changeover as co
from changeover.bench.instances import fingerprint
from changeover.core.problems.indexed import Indexed


def plant(**settings):
    model = co.Model(objective="makespan", **settings)
    for name in "MN":
        model.add_machine(name)
    return model


def entry(name, machine, start, end):
    return co.Entry(name, machine, start, start, start, end)


def test_the_checker_names_what_is_taken_too_soon():
    model = plant()
    model.add_material("resin", 10, deliveries=[(8, 5)])
    model.add_job("A", duration=3, gives={"resin": 2})
    model.add_job("B", duration=1, takes={"resin": 12})
    assert co.check(model.build(), [entry("A", "M", 0, 3), entry("B", "N", 3, 4)]).ok
    (violation,) = co.check(model.build(), [entry("A", "M", 0, 3), entry("B", "N", 2, 3)]).violations
    assert (violation.rule, "takes 12 of resin at 2, when there is 10" in violation.message) == ("material", True)


@pytest.mark.parametrize(("start", "rules"), [(2, ["precedence"]), (6, ["transfer"]), (7, [])])
def test_the_checker_holds_an_overlap_to_its_first_and_its_last_part(start, rules):
    model = plant()
    model.add_job("A", duration=10)
    model.add_job("B", duration=4, after="A", lags={"A": {"transfer": [1, 4]}})
    verdict = co.check(model.build(), [entry("A", "M", 0, 10), entry("B", "N", start, start + 4)])
    assert [violation.rule for violation in verdict.violations] == rules


def test_a_bill_expands_over_levels():
    model = plant()
    model.add_component("cart", "wheel", 4)
    model.add_component("wheel", "steel", 2)
    model.add_job("W", product="wheel", quantity=8, duration=5)
    model.add_job("C", product="cart", quantity=2, duration=1)
    problem = model.build()
    assert [(o.takes, o.gives) for o in problem.operations] == [({"steel": 16}, {"wheel": 8}), ({"wheel": 8}, {})]
    assert {own.name: own.unlimited for own in problem.materials} == {"steel": True, "wheel": False}
    assert co.solve(problem, workers=1).objective == (6,)


def test_parts_share_even_a_setup_within_their_family():
    model = plant(families=["a"])
    model.add_setups([[9]], initial=[2])
    model.add_job("A", duration={"M": 10}, family="a", parts=[3, 1, 1], cost=5)
    problem = model.build()
    assert [(o.duration["M"], o.cost) for o in problem.operations] == [(6, 3), (2, 1), (2, 1)]
    assert co.solve(problem, workers=1).objective == (12,)


@pytest.mark.parametrize(("transfer", "amount", "is_scarce"), [(None, 3, False), (None, 4, True), ([1, 2], 3, True)])
def test_what_a_job_has_made_for_itself_cannot_run_short(transfer, amount, is_scarce):
    model = plant()
    model.add_material("base")
    model.add_job("A", duration=4, gives={"base": 3})
    model.add_operation(
        "A2", jobs="A", duration=4, after="A", lags={"A": {"transfer": transfer}}, takes={"base": amount}
    )
    assert bool(Indexed(model.build()).materials) == is_scarce


def test_an_unknown_material_is_named():
    model = plant()
    model.add_material("resin", 1)
    model.add_job("A", duration=1, takes={"resn": 1})
    with pytest.raises(co.InputError, match=r"operation 'A'.*'resn'"):
        model.build()


def test_the_search_shares_a_budget_among_modes():
    model = plant()
    model.add_material("money", 60)
    for number in range(40):
        model.add_job(f"J{number}", modes=[{"duration": 2, "takes": {"money": 3}}, {"duration": 4 + 6 * (number % 2)}])
    assert co.solve(model.build(), "search", iterations=200_000, workers=1).objective == (60,)


def test_a_stock_that_was_counted_earlier_loses_what_was_taken_since():
    model = plant()
    model.add_material("resin", 10, deliveries=[(20, 10)])
    for name in "AB":
        model.add_job(name, duration={"M": 3}, takes={"resin": 8})
    plan, problem = [entry("A", "M", 0, 3), entry("B", "M", 20, 23)], model.build()
    for counted, end in ((None, 8), (0, 23)):
        today = replace(problem, materials=[replace(problem.materials[0], counted=counted)])
        assert co.replan(today, plan, now=5, move_cost=0, iterations=500, workers=1).objective == (end,)


def test_a_stored_problem_keeps_its_meaning():
    problem = co.read(Path(__file__).parents[2] / "fixtures" / "problem-v1-materials.json")
    assert [own.text(own.stock or 0) for own in problem.materials] == ["2.5 kg", "0", "0"]
    assert co.solve(problem, "cp", workers=1).objective == (18,)


def test_a_study_tells_problems_apart_by_their_materials_alone():
    def print_of(**material):
        model = plant()
        model.add_material("resin", **{"stock": 10} | material)
        model.add_job("A", duration=3, takes={"resin": 2})
        return fingerprint(model.build())

    changes = [{}, {"stock": 9}, {"deliveries": [(8, 5)]}, {"deliveries": [(9, 5)]}, {"unlimited": True}]
    assert len({print_of(**change) for change in changes}) == len(changes)
    assert print_of() == print_of()
