"""No numeric argument takes a length of time, a date or a truth value for a number."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import changeover as co

NOT_NUMBERS = [
    np.timedelta64(5, "ns"),
    np.timedelta64(0, "ns"),
    np.timedelta64(5, "m"),
    np.datetime64(5, "ns"),
    timedelta(minutes=5),
    pd.Timedelta(5),
    datetime(2027, 3, 1),
    True,
    np.True_,
]


def build(machine=(), job=(), setups=(), resource=(), objective="total_cost"):
    model = co.Model(objective=objective, families=["a"])
    model.add_machine("M", **dict(machine))
    model.add_resource("R", **dict(resource))
    model.add_setups(**{"restart": [1]} | dict(setups))
    model.add_job("first", duration=1, family="a")
    model.add_job("J", **{"duration": 1, "family": "a", "after": "first"} | dict(job))
    return model.build()


JOB_FIELDS = ["weight", "due", "deadline", "earliness_weight", "rejection_cost", "duration", "release", "size", "cost"]
PLACES = {
    **{name: lambda x, name=name: build(job={name: x}) for name in JOB_FIELDS},
    **{f"{name} by machine": lambda x, name=name: build(job={name: {"M": x}}) for name in ("duration", "cost")},
    **{f"{name} lag": lambda x, name=name: build(job={"lags": {"first": {name: x}}}) for name in ("min", "max")},
    **{name: lambda x, name=name: build(machine={name: x}) for name in ("available_from", "capacity")},
    **{name: lambda x, name=name: build(setups={name: np.array([x])}) for name in ("initial", "final", "restart")},
    **{name: lambda x, name=name: co.Progress(**{name: x}) for name in ("started", "finished", "left")},
    **{name: lambda x, name=name: co.bound(build(), **{name: x}) for name in ("time_limit",)},
    **{name: lambda x, name=name: co.solve(build(), "cp", **{name: x}) for name in ("iterations", "seed", "workers")},
    "uses": lambda x: build(job={"uses": {"R": x}}),
    "downtime": lambda x: build(machine={"downtime": [(x, 9)]}),
    "matrix": lambda x: build(setups={"matrix": [[x]]}),
    "array": lambda x: build(setups={"matrix": np.array([[x]])}),
    "resource": lambda x: build(resource={"capacity": x}),
    "calendar": lambda x: build(resource={"calendar": [(x, 9, 1)]}),
    "coefficient": lambda x: build(objective={"makespan": x}),
    "entry": lambda x: co.Entry("J", "M", 0, 0, 0, x),
    "parameter": lambda x: co.solve(build(), "cp", parameters={"warm_start": x}),
    "now": lambda x: co.replan(build(), now=x, method="cp"),
    "move_cost": lambda x: co.replan(build(), now=0, move_cost=x, method="cp"),
}


@pytest.mark.parametrize("place", PLACES)
def test_only_numbers_are_taken(place):
    PLACES[place](np.int64(1))
    for value in NOT_NUMBERS:
        with pytest.raises(co.InputError):
            PLACES[place](value)


def test_the_error_tells_how_to_convert_and_that_cure_works():
    length = np.timedelta64(90 * 60 * 10**9, "ns")
    with pytest.raises(co.InputError, match=r"job 'J': due is .* has a unit.* x // np.timedelta64\(1, 'm'\)"):
        build(job={"due": length})
    assert build(job={"due": length // np.timedelta64(1, "m")}).jobs[1].due == 90
