"""Resources, lags and ovens in the model: what is refused, and what is stored."""

import json
import pickle
from dataclasses import replace
from importlib import resources

import jsonschema
import pytest
from coupled import coupled_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import FIXTURES

import changeover as co
from changeover.bench.instances import fingerprint
from changeover.core.problems.features import features


def plant(machine=None, resource=None, setups=None, **operation):
    model = co.Model(families=["a"])
    model.add_machine("M", **machine or {})
    model.add_machine("N")
    model.add_resource("crew", **resource or {})
    model.add_setups([[1]], **setups or {})
    model.add_job("A", duration=2, family="a")
    model.add_job("B", duration=2, family="a", after="A", **operation)
    return model.build()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"uses": {"crow": 1}}, "unknown resource 'crow'; did you mean 'crew'"),
        ({"uses": {"crew": {"X": 1}}}, "unknown machine 'X'"),
        ({"uses": {"crew": -1}}, "must be 0 or more"),
        ({"uses": {"crew": 0.5}}, "whole number"),
        ({"uses": ["crew"]}, "give an amount of each resource"),
        ({"uses": {"crew": 2}}, "operation 'B': it needs 2 of 'crew' on 'M', and there are never more than 1"),
        ({"setups": {"uses": {"crew": 2}}}, "a setup needs 2 of 'crew'"),
        ({"lags": {"B": {"min": 1}}}, "no predecessor; add it to after"),
        ({"lags": {"A": {"min": 3, "max": 2}}}, "contradict"),
        ({"lags": {"A": {"maximum": 2}}}, "unknown field 'maximum'"),
        ({"lags": {"A": 2}}, "give its limits"),
        ({"resource": {"calendar": [(0, 5, 1), (4, 6, 2)]}}, "overlap"),
        ({"resource": {"calendar": [(0, 5)]}}, r"give \[start, end, capacity\]"),
        ({"resource": {"capacity": 10**7}}, "over the limit"),
        ({"machine": {"batching": "oven"}}, "unknown batching"),
        ({"machine": {"capacity": 2}}, "make its batching parallel"),
    ],
)
def test_bad_input_is_refused(given, words):
    with pytest.raises(co.InputError, match=words):
        plant(**given)


@pytest.mark.parametrize(("most", "fits"), [(8, True), (7, False)])
def test_lags_that_contradict_each_other_are_named(most, fits):
    model = co.Model(objective="makespan")
    model.add_machine("M")
    model.add_job("A", duration=1)
    model.add_job("B", duration=5, after="A", lags={"A": {"min": 3}})
    model.add_job("C", duration=1, after=["A", "B"], lags={"A": {"max": most}})
    if fits:
        assert co.solve(model.build(), "greedy").objective == (10,)
    else:
        with pytest.raises(co.InputError, match="the lags among 'A', 'B', 'C' contradict each other"):
            model.build()


def test_a_resource_that_cannot_run_short_is_no_feature():
    assert "resources" not in features(plant(resource={"capacity": 2}, uses={"crew": 1}))
    assert "resources" in features(plant(resource={"capacity": 2, "calendar": [(1, 2, 1)]}, uses={"crew": 1}))


def test_a_problem_stays_immutable_and_can_travel():
    problem = plant(uses={"crew": 1}, lags={"A": {"max": 3}})
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert len({*problem.operations}) == 2
    with pytest.raises(TypeError):
        problem.operations[0].uses["crew"] = 1


def test_each_new_field_changes_a_studys_fingerprint():
    changes = [{}, {"uses": {"crew": 1}}, {"lags": {"A": {"min": 1}}}, {"machine": {"batching": "parallel"}}]
    changes += [{"resource": {"capacity": 2}}, {"setups": {"uses": {"crew": 1}}}]
    assert len({fingerprint(plant(**change)) for change in changes}) == len(changes)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("draw", [coupled_problem, staffed_problem, stocked_problem])
def test_json_keeps_everything_and_follows_the_schema(draw, seed, tmp_path):
    problem = draw(seed, 8, 3)
    co.write(problem, path := tmp_path / "problem.json")
    schema = json.loads(resources.files("changeover.formats").joinpath("problem.schema.json").read_text())
    jsonschema.validate(json.loads(path.read_text()), schema)
    assert co.read(path) == problem


def test_the_stored_file_with_every_side_rule():
    problem = co.read(FIXTURES / "problem-v1-side-rules.json")
    # A1 waits for the fitter until 10, and dries until 60. A2 and B then share a batch of 30.
    result = co.solve(problem)
    assert (result.status, result.objective) == ("optimal", (90,))
    assert co.solve(
        replace(problem, machines=[replace(m, capacity=1) if m.capacity else m for m in problem.machines])
    ).objective > (90,)
