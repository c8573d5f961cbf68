from dataclasses import replace

import pytest

import changeover as co
from changeover.report.sections import text


@pytest.fixture(scope="module")
def result():
    return co.solve(co.generate("moser", jobs=6, machines=2), "greedy")


def test_a_bound_that_says_something_shows_its_gap(result):
    shown = replace(result, objective=(0, 200), bound=(0, 100))
    assert [row[-1] for row in text.levels(shown)[1]] == [None, 50]
    assert "too weak" not in text.summary(shown)


@pytest.mark.parametrize(
    ("bound", "said"),
    [((0, 150), "The bound on total_tardiness is too weak"), ((14, 99), "bounds on total_tardiness and makespan are")],
)
def test_a_weak_bound_is_named_and_shows_no_gap(result, bound, said):
    shown = replace(result, objective=(30, 200), bound=bound)
    assert text.levels(shown)[1][0][-1] is None
    assert said in text.summary(shown)
    assert said in shown._repr_html_()
