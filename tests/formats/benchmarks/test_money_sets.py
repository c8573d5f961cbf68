"""The public sets with earliness and optional jobs, and their values in a study."""

import shutil

import pytest
from support import FIXTURES

import changeover as co
from changeover.bench.published import Values
from changeover.cli import main

FILES = {"jit-job-shop": None, "common-due-date": "2-h0.5", "order-acceptance": None}


def best(problem):
    return (problem.clock or co.Clock()).value(problem.labels()[0], co.solve(problem, workers=1).objective[0])


def test_each_step_of_a_job_shop_is_a_job_with_its_own_date():
    problem = co.read(FIXTURES / "jit-job-shop.txt")
    assert [(o.jobs, o.after) for o in problem.operations[:2]] == [(("J0.0",), ()), (("J0.1",), ("J0.0",))]
    assert best(problem) == 0.75  # Only the last step of J1 cannot be on time.


def test_a_common_due_date_is_a_share_of_the_work():
    problem = co.read(FIXTURES / "common-due-date.txt", instance="2-h0.59")
    assert (problem.name, {job.due for job in problem.jobs}) == ("common-due-date-2-h0.59", {5})
    assert best(problem) == 2 * 3 + 5


@pytest.mark.parametrize("instance", [None, 1, "3-h0.2", "0-h0.2", "1-h"])
def test_an_instance_needs_its_number_and_its_share(instance):
    with pytest.raises(co.InputError, match="as in --instance 1-h0"):
        co.read(FIXTURES / "common-due-date.txt", instance=instance)


def test_an_orders_setup_waits_for_its_release():
    # J2 ends at 6. J1 is then set up, and ends at 11, past its deadline. Alone it ends at 9, and earns 12 - 1.5.
    assert best(co.read(FIXTURES / "order-acceptance.txt")) == 22 - 10.5


@pytest.mark.parametrize("name", FILES)
def test_a_truncated_file_is_refused(name, tmp_path):
    words = (FIXTURES / f"{name}.txt").read_text().rstrip()
    for keep in (keep for keep in range(1, len(words) - 1) if words[keep] in " ,\n"):
        (path := tmp_path / "cut.txt").write_text(words[:keep])
        with pytest.raises(co.InputError):
            co.read(path, format=name, instance=FILES[name])


def study(tmp_path, name, table, values):
    shutil.copy(FIXTURES / f"{name}.txt", tmp_path)
    (tmp_path / table).write_text(values)
    return co.run_study({"instances": str(tmp_path / f"{name}.txt"), "workers": 1}, tmp_path / "out", quiet=True)


@pytest.mark.parametrize(
    "values", ["instance,upper_bound\njit-job-shop,0.6\n", "instance;upper_bound\njit-job-shop;0,60\n"]
)
def test_a_study_has_costs_in_the_sets_own_units(values, tmp_path):
    row = study(tmp_path, "jit-job-shop", "best_known.csv", values).table("instances").iloc[0]
    assert (row["best"], row["best known"], row["mean gap %"]) == ("0.75", "0.6", 25)


def test_a_study_has_profits_and_reads_back(tmp_path):
    first = study(tmp_path, "order-acceptance", "profits.csv", "instance,best_profit,bound\norder-acceptance,14,15.5\n")
    for analysis in (first, co.analyse(tmp_path / "out")):
        row = analysis.table("instances").iloc[0]
        assert (row["best"], row["best known"], row["mean gap %"]) == ("profit 10.5", "14", 25)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ("upper_bound\njob-shop,7.5", "row 2, column B.*give a whole number"),
        ("best_profit\njob-shop,7", "needs optional jobs"),
    ],
)
def test_values_that_do_not_suit_their_problem_are_refused(values, words, tmp_path):
    with pytest.raises(co.InputError, match=words):
        study(tmp_path, "job-shop", "best_known.csv", f"instance,{values}\n")


def test_a_space_between_thousands_is_refused(tmp_path):
    with pytest.raises(co.InputError, match="more levels than the objective"):
        study(tmp_path, "order-acceptance", "profits.csv", "instance,best_profit\norder-acceptance,1 079\n")


def test_a_range_of_instances_has_one_share(tmp_path, capsys):
    path = str(FIXTURES / "common-due-date.txt")
    assert main(["bench", path, "--instance", "1-2-h0.4", "--out", str(tmp_path / "out")]) == 0
    assert all(f"common-due-date-{number}-h0.4" in text for text in [capsys.readouterr().out] for number in "12")


@pytest.mark.parametrize(
    ("path", "instance", "value"),
    [
        ("jit-job-shop/loose-tard_10x5_1.txt", None, "175.08"),
        ("common-due-date/sch10.txt", "1-h0.2", "1936"),
        ("order-acceptance/Dataslack_10orders_Tao9R9_1.txt", None, "107"),
    ],
)
def test_the_published_values_are_shipped_and_reached(path, instance, value, benchmarks):
    known = Values([]).of(problem := co.read(benchmarks / path, instance=instance), None)
    assert known.stated(known.upper) == value
    assert co.solve(problem, "search", iterations=300_000, workers=1).objective[0] <= 1.02 * known.upper[0]
