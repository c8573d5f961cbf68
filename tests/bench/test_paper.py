"""The table for a paper, and pictures by gap and by RPD."""

import pytest

import changeover as co
from changeover.bench.store import Row, Store


def row(instance, method, seed, value, known=None):
    status, gap = "feasible" if value else "unknown", 100 * (value[0] / known - 1) if value and known else None
    return Row(instance, method, seed, status, value, None, known and (known,), gap, 1.0, 0.5, 1, 1, run="none")


def analysis(tmp_path, values, known):
    rows = [
        row(instance, method, seed, value, known.get(instance))
        for (instance, method), own in values.items()
        for seed, value in enumerate(own)
    ]
    return co.Analysis(rows, Store(tmp_path))


VALUES = {
    ("a_1", "ours"): [(100,), (104,)],
    ("a_1", "theirs"): [(110,), (110,)],
    ("b", "ours"): [(2000,), (2000,)],
    ("b", "theirs"): [(1000,), (1000,)],
}


def test_the_table_has_means_deviations_and_the_best_in_bold(tmp_path):
    study = analysis(tmp_path, VALUES, {"a_1": 100, "b": 800})
    assert study.table("paper").to_numpy().tolist() == [
        ["a_1", "100.0", "102.0 ± 2.8", "2.00", "110.0 ± 0.0", "10.00"],
        ["b", "800.0", "2000.0 ± 0.0", "150.00", "1000.0 ± 0.0", "25.00"],
        ["mean", "", "", "76.00", "", "17.50"],
    ]
    page = study.write().read_text(encoding="utf-8")
    latex, markdown = ((tmp_path / "tables" / f"paper.{own}").read_text(encoding="utf-8") for own in ("tex", "md"))
    assert r"a\_1 & 100.0 & \textbf{102.0 $\pm$ 2.8} & 2.00 & 110.0 $\pm$ 0.0 & 10.00 \\" in latex
    assert latex.count("textbf") == 3 and "**17.50**" in markdown and "<b>1000.0 ± 0.0</b>" in page


def test_without_records_it_has_the_rpd_and_a_failed_run_is_never_best(tmp_path):
    values = {("a", "ours"): [(5, 10), None], ("a", "theirs"): [(5, 20), (5, 20)]}
    table = analysis(tmp_path, values, {}).table("paper")
    assert list(table) == ["instance", "ours", "ours RPD %", "theirs", "theirs RPD %"]
    assert table.iloc[0].tolist() == ["a (level 2)", "10.0 (1 of 2)", "0.00", "20.0 ± 0.0", "100.00"]


@pytest.mark.parametrize(("by", "worst"), [("gap", 150), ("rpd", 100), ("excess", 50)])
def test_pictures_measure_by_what_is_asked(tmp_path, by, worst):
    study = analysis(tmp_path, VALUES, {"a_1": 105, "b": 800})
    assert max(study.plot("profile", by=by).axes[0].get_lines()[0].get_xdata()[:-1]) == worst
    for name in ("box", "convergence", "time"):
        axes = study.plot(name, by=by).axes[0]
        assert by in (axes.get_xlabel() + axes.get_ylabel()).lower()
    assert study.plot("box", by="gap").axes[0].get_xlim()[0] < 100 * (100 / 105 - 1)


def test_a_gap_needs_best_known_values(tmp_path):
    with pytest.raises(co.InputError, match="no run has a value by gap"):
        analysis(tmp_path, VALUES, {}).plot("box", by="gap")
