import pytest
from support import FIXTURES

import changeover as co

COLLECTION = """Some prose.
 +++++++++++
 instance one

 +++++++++++
 A 1x2 instance
 1 2
 1 7 0 8
 +++++++++++
 instance two

 +++++++++++
 Another 1x1
 1 1
 0 9
 +++ EOF +++
"""


def routes(problem):
    return [(operation.name, operation.duration, operation.after) for operation in problem.operations]


def test_the_standard_layout():
    problem = co.read(FIXTURES / "job-shop.txt")
    assert routes(problem)[:3] == [
        ("J0.0", {"M0": 3}, ()),
        ("J0.1", {"M1": 0}, ("J0.0",)),
        ("J0.2", {"M0": 4}, ("J0.1",)),
    ]
    assert (len(problem.jobs), problem.objective) == (2, ({"makespan": 1},))


@pytest.mark.parametrize("header", ["2 3 1.5", "2 3", "2\t3\t2"])
def test_fjs(tmp_path, header):
    (tmp_path / "shop.txt").write_text((FIXTURES / "flexible.fjs").read_text().replace("2 3 1.5", header))
    assert [duration for _, duration, _ in routes(co.read(tmp_path / "shop.txt"))] == [
        {"M0": 3, "M2": 5},
        {"M1": 4},
        {"M1": 6, "M2": 2},
    ]


def test_taillards_layout(tmp_path):
    assert routes(co.read(FIXTURES / "taillard.txt"))[2:] == [("J1.0", {"M1": 5}, ()), ("J1.1", {"M0": 2}, ("J1.0",))]
    text = (FIXTURES / "taillard.txt").read_text()
    (tmp_path / "two.txt").write_text(text + text.replace("5 2", "6 2"))
    assert co.read(tmp_path / "two.txt", instance=2).operations[2].duration == {"M1": 6}
    with pytest.raises(co.InputError, match="--instance 1 to 2"):
        co.read(tmp_path / "two.txt")


def test_a_collection(tmp_path):
    (tmp_path / "all.txt").write_text(COLLECTION)
    problem = co.read(tmp_path / "all.txt", instance="two")
    assert (problem.name, routes(problem)) == ("two", [("J0.0", {"M0": 9}, ())])
    with pytest.raises(co.InputError, match="--instance one"):
        co.read(tmp_path / "all.txt")
    with pytest.raises(co.InputError, match="did you mean 'two'"):
        co.read(tmp_path / "all.txt", instance="tw")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("job-shop.txt", "2 1\n", "3 1\n", "line 4: there is no machine 3"),
        ("flexible.fjs", "2 6", "0 6", "line 3: J1.0"),
    ],
)
def test_a_machine_that_does_not_exist(tmp_path, name, old, new, message):
    (tmp_path / name).write_text((FIXTURES / name).read_text().replace(old, new))
    with pytest.raises(co.InputError, match=message):
        co.read(tmp_path / name)


def test_the_generator_begins_ta01_from_its_seeds():
    first = co.generate("taillard", time_seed=840612802, machine_seed=398197754).operations[:3]
    assert [operation.duration for operation in first] == [{"M6": 94}, {"M12": 66}, {"M4": 10}]


def test_the_thesiss_times():
    problem = co.generate("geirsson", jobs=60, machines=60)
    assert {time for o in problem.operations for time in o.duration.values()} == set(range(1, 201))


def test_public_files_agree_with_each_other_and_the_generator(benchmarks):
    ta01, collections = co.read(benchmarks / "job-shop" / "ta01.txt"), benchmarks / "job-shop-collections"
    assert co.generate("taillard", time_seed=840612802, machine_seed=398197754).operations == ta01.operations
    assert co.read(collections / "tai015_15.txt", instance=1).operations == ta01.operations
    for name in ("ft06", "orb07", "yn4"):
        assert co.read(collections / "jobshop1.txt", instance=name) == co.read(benchmarks / "job-shop" / f"{name}.txt")
