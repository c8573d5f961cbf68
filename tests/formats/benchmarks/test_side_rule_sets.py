"""The public sets with resources and lags."""

import pytest
from support import FIXTURES

import changeover as co
from changeover.bench.published import Values
from changeover.cli import main


def test_upmr_has_amounts_by_machine():
    problem = co.read(FIXTURES / "upmr.txt")
    assert problem.operations[0].uses == {"R0": {"M0": 3, "M1": 1}}
    # J2 needs more on M0 than there is. Beside it on M1 only J0 fits, so J1 follows.
    assert co.solve(problem).objective == (14,)


@pytest.mark.parametrize("keep", range(3, 12))
def test_a_truncated_upmr_file_is_refused(keep, tmp_path):
    (path := tmp_path / "cut.txt").write_text("\n".join((FIXTURES / "upmr.txt").read_text().splitlines()[:keep]))
    with pytest.raises(co.InputError):
        co.read(path)


def test_a_flow_shop_without_waits(tmp_path):
    (path := tmp_path / "line.txt").write_text("2\n3\n1 5 1\n1 1 5\n")
    problem = co.read(path, format="flow-shop-no-wait")
    assert [lag.max for operation in problem.operations for lag in operation.lags.values()] == [0] * 4
    assert co.solve(problem).objective == (8,)


def test_one_operator_does_all_the_work_of_a_shop(capsys):
    problem = co.read(FIXTURES / "job-shop.txt", operators=1)
    assert co.solve(problem).objective == (sum(operation.duration_for(None) for operation in problem.operations),)
    assert main(["inspect", str(FIXTURES / "job-shop.txt"), "--operators", "2"]) == 0
    assert "job-shop-2opers" in capsys.readouterr().out
    with pytest.raises(co.InputError, match="--operators does not apply"):
        co.read(FIXTURES / "vallada.txt", operators=2)


@pytest.mark.parametrize(
    ("path", "options", "value"),
    [
        ("job-shop-operators/la21.txt", {"operators": 5}, (1599,)),
        ("flow-shop-no-wait/1.txt", {"format": "flow-shop-no-wait"}, (1486,)),
        ("flow-shop-no-wait/1.txt", {}, None),
        ("upmr/12x2_1_U_1_100__R_inter.txt", {}, (171,)),
    ],
)
def test_the_published_values_are_shipped(path, options, value, benchmarks):
    assert Values([]).of(co.read(benchmarks / path, **options), None).upper == value
