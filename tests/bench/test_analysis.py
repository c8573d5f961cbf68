import pytest

import changeover as co
from changeover.bench import scores

HEADER = "instance,method,seed,status,objective,bound,best_known,gap_percent,seconds,seconds_to_best,iterations,workers"


def analysed(tmp_path, runs):
    lines = [f"{name},{method},0,feasible,{value},{bound},,,1,0.5,1,1\n" for name, method, value, bound in runs]
    (tmp_path / "runs.csv").write_text("".join([HEADER + "\n", *lines]))
    return co.analyse(tmp_path)


@pytest.mark.parametrize(
    ("values", "rpd", "rdi"),
    [
        ([(100,), (110,), (150,)], [0, 10, 50], [0, 20, 100]),
        ([(0,), (0,)], [0, 0], [0, 0]),
        ([(0,), (5,)], [None, None], [0, 100]),
        ([(-10,), (-5,)], [0, 50], [0, 100]),
        ([(0, 200), (0, 220)], [0, 10], [0, 100]),
        ([(10, 900), (11, 1), None], [0, 10, None], [0, 100, 100]),
        ([None], [None], [100]),
    ],
)
def test_deviations_at_zero_and_with_levels(values, rpd, rdi):
    assert (scores.rpd(values), scores.rdi(values)) == (rpd, rdi)


def test_holm():
    assert scores.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_six_wins_of_six_have_the_chance_of_six_coins(tmp_path):
    runs = [
        (f"i{k}", method, 100 + extra * (k + 1), 90)
        for k in range(6)
        for method, extra in (("a", 0), ("b", 1), ("c", 0))
    ]
    table = analysed(tmp_path, runs).table("tests")
    assert table.values.tolist() == [
        ["a", "b", 6, 0, 0, "0.0312", "0.0938"],
        ["a", "c", 0, 6, 0, "1", "1"],
        ["b", "c", 0, 0, 6, "0.0312", "0.0938"],
    ]


def test_every_run_is_held_against_the_best_bound(tmp_path):
    table = analysed(tmp_path, [("i", "heuristic", 100, 10), ("i", "exact", 160, 80)]).table()
    assert list(table["to bound %"]) == [20, 50]


def test_names_stay_text_in_every_file(tmp_path):
    analysed(tmp_path, [("=a|b", "<i>&_$x$", 1, 0)]).write()
    tables = {suffix: (tmp_path / "tables" / f"instances.{suffix}").read_text() for suffix in ("csv", "md", "tex")}
    assert "'=a|b" in tables["csv"]
    assert r"| =a\|b | \<i>&\_$x$ |" in tables["md"]
    assert r"$<$i$>$\&\_\$x\$" in tables["tex"]
    assert "<i>" not in (tmp_path / "report.html").read_text()


def test_a_row_that_is_no_run_is_refused(tmp_path):
    (tmp_path / "runs.csv").write_text(f"{HEADER}\nTotal,,0,,,,8,25.0,0.03,,10000,4\n")
    with pytest.raises(co.InputError, match="line 2 is no run"):
        co.analyse(tmp_path)
