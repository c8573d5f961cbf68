import gzip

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


def test_routes_of_unequal_length(tmp_path):
    marked = co.read(FIXTURES / "uneven-job-shop.txt")
    assert [len([o for o in marked.operations if o.jobs == (job.name,)]) for job in marked.jobs] == [2, 1, 4]
    assert routes(marked)[-1] == ("J2.3", {"M0": 1}, ("J2.2",))
    (tmp_path / "bare.txt").write_text((FIXTURES / "uneven-job-shop.txt").read_text().replace(" -1 -1", ""))
    assert co.read(tmp_path / "bare.txt").operations == marked.operations


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n0 4 1 1 -1 -1\n1 6 0 2", "only some routes end in -1 -1"),
        ("2 2\n0 4 1 1\n1 6", "truncated"),
        ("2 2\n0 4 1 1\n1 6 0\n", "J1 has 3 numbers"),
        ("2 2\n0 4 1 -1\n1 6 0 2\n", "line 2: -1 stands in the route of job J0"),
    ],
)
def test_a_damaged_route_is_not_taken_for_a_short_one(tmp_path, text, message):
    (tmp_path / "shop.txt").write_text(text)
    with pytest.raises(co.InputError, match=message):
        co.read(tmp_path / "shop.txt", format="job-shop")


def test_one_odd_route_is_pointed_out(tmp_path, caplog):
    (tmp_path / "shop.txt").write_text("3 2\n0 4 1 1\n1 6\n0 2 1 2\n")
    assert len(co.read(tmp_path / "shop.txt").operations) == 5
    assert "job J1 alone has 1 steps instead of 2" in caplog.text


def test_a_hybrid_flow_shop():
    assert routes(co.read(FIXTURES / "hybrid-flow-shop.txt"))[2:4] == [
        ("J1.0", {"M0": 4, "M1": 4}, ()),
        ("J1.1", {"M2": 0}, ("J1.0",)),
    ]


def test_a_plain_flow_shop_is_not_taken_for_a_hybrid_one(tmp_path):
    (tmp_path / "flow.txt").write_text("3\n2\n5 3\n4 1\n7 2\n")
    assert [o.duration for o in co.read(tmp_path / "flow.txt").operations[:2]] == [{"M0": 5}, {"M1": 3}]


@pytest.mark.parametrize("name", ["job-shop.txt", "problem-v1.json", "hybrid-flow-shop.txt"])
def test_a_packed_file_reads_as_the_plain_one(tmp_path, name):
    packed, path = gzip.compress((FIXTURES / name).read_bytes()), tmp_path / f"{name}.gz"
    path.write_bytes(packed)
    assert co.read(path) == co.read(FIXTURES / name)
    path.write_bytes(packed[:-6])
    with pytest.raises(co.InputError, match="damaged or truncated"):
        co.read(path)


def test_a_packed_file_is_held_to_the_limit_as_it_unpacks(tmp_path, monkeypatch):
    monkeypatch.setattr("changeover.formats.files.MAX_FILE_BYTES", 10_000)
    (tmp_path / "large.txt.gz").write_bytes(gzip.compress(b" " * 3_000_000))
    with pytest.raises(co.InputError, match="unpacked, the file is over the limit"):
        co.read(tmp_path / "large.txt.gz")


def test_public_large_shops_have_their_published_bounds(benchmarks):
    for name, operations, bound in (("dct-long-100-10000-1.txt.gz", 10_000, 600_000), ("bel01.txt", None, 428_900)):
        problem = co.read(benchmarks / "large-job-shop" / name)
        assert co.bound(problem, time_limit=0) == (bound,)
        assert operations in (None, len(problem.operations))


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
