import pytest

import changeover as co


def read(tmp_path, text, **options):
    (tmp_path / "shop.txt").write_text(text)
    return co.read(tmp_path / "shop.txt", **options)


def optimum(problem):
    result = co.solve(problem, "cp", workers=1)
    assert result.status == "optimal"
    return result.objective[0]


def times(problem):
    return [next(iter(o.duration.values())) for o in problem.operations]


def test_machines_may_count_from_zero_or_one(tmp_path):
    for first, other in (
        ("2 2\n1 2 1 3 2 5\n2 1 2 2 1 1 6\n", "2 2\n1 2 0 3 1 5\n2 1 1 2 1 0 6\n"),
        ("2 2\n0 4 1 1\n1 6 0 2\n", "2 2\n1 4 2 1\n2 6 1 2\n"),
    ):
        usual, unusual = read(tmp_path, first), read(tmp_path, other)
        assert usual == unusual
        assert not usual.assumptions
        assert "its machines are numbered from" in unusual.assumptions[0]


@pytest.mark.parametrize("header", ["2 1 1", "2 1"])
def test_fjs_with_setups(tmp_path, header):
    text = f"{header}\n1 1 1 3\n1 1 1 6\n\n0 8\n1 0\n"
    assert optimum(read(tmp_path, text)) == 6 + 1 + 3
    with pytest.raises(co.InputError, match="ends early, in the setups of machine M0"):
        read(tmp_path, text.removesuffix("1 0\n"))


def test_the_diagonal_of_rabadis_matrix_is_the_initial_setup(tmp_path):
    text = "1\n2\n\n5\n7\n\n9 3\n4 1\n"
    assert optimum(read(tmp_path, text)) == 1 + 7 + 4 + 5
    with pytest.raises(co.InputError, match="truncated"):
        read(tmp_path, text.removesuffix("4 1\n"))


TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
    " 3 2 873654221 19 17\nprocessing times :\n 6 3 8\n 5 7 2\n"
)


@pytest.mark.parametrize(
    "text",
    ["3 2\n6 3 8\n5 7 2\n", "3 2\n6 5\n3 7\n8 2\n", "3\n2\n6 5\n3 7\n8 2\n", "3 2 1 19 17\n6 3 8\n5 7 2", TAILLARD],
)
def test_flow_shop_matrices(tmp_path, text):
    problem = read(tmp_path, text)
    assert times(problem) == [6, 5, 3, 7, 8, 2]
    assert optimum(problem) == 19  # By Johnson's rule: the second job, the first, the third.


def test_taillards_flow_shops_come_ten_to_a_file(tmp_path):
    assert times(read(tmp_path, TAILLARD + TAILLARD.replace(" 6 3", " 9 3"), instance=2))[0] == 9


def test_a_square_matrix_can_be_read_both_ways(tmp_path):
    text = "2 2\n5 6\n7 8\n"
    assert times(read(tmp_path, text)) == [5, 7, 6, 8]
    assert "--format flow-shop-by-job" in read(tmp_path, text).assumptions[0]
    assert times(read(tmp_path, text, format="flow-shop-by-job")) == [5, 6, 7, 8]


@pytest.mark.parametrize(
    "text", ["4 2\n0 5 1 6\n1 7 0 8\n", "5\n2\n2 3\n" + "40 50\n" * 4], ids=["job shop", "hybrid flow shop"]
)
def test_another_shop_that_lost_lines_is_no_flow_shop(tmp_path, text):
    with pytest.raises(co.InputError):
        read(tmp_path, text)


def test_a_flow_shop_says_that_jobs_may_pass_each_other(tmp_path, caplog):
    # In one order on all four machines, these two jobs would take 17.
    assert optimum(read(tmp_path, "2 4\n0 1 1 5 2 5 3 1\n0 5 1 1 2 1 3 5\n")) == 14
    assert "values for permutation" in caplog.text


def test_routes_are_cut_at_line_ends(tmp_path):
    problem = read(tmp_path, "2 2\n1 3\n0 2 1 2 0 6\n")
    assert ([o.jobs[0] for o in problem.operations], optimum(problem)) == (["J0", "J1", "J1", "J1"], 10)


def test_public_files_are_recognised(benchmarks):
    rabadi = co.read(benchmarks / "rabadi" / "100on6Rp50Rs50_1.dat")
    assert (len(rabadi.jobs), len(rabadi.setups)) == (100, 6)
    assert len(co.read(benchmarks / "flexible-job-shop-setups" / "Fattahi_setup_05.fjs").families) == 6
    assert times(co.read(benchmarks / "flow-shop-no-wait" / "1.txt"))[:5] == [54, 79, 16, 66, 58]
