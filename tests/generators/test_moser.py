import numpy as np
import pytest

import changeover as co


def test_a_seed_fixes_the_problem():
    assert co.generate("moser", seed=3) == co.generate("moser", seed=3)
    assert co.generate("moser", seed=3).operations != co.generate("moser", seed=4).operations


@pytest.mark.parametrize("families", [0, 7])
def test_ranges_and_materials(families):
    problem = co.generate("moser", jobs=300, machines=4, families=families)
    assert len({o.family for o in problem.operations}) == (families or 300)
    assert {len(o.duration) for o in problem.operations} == {1, 2, 3, 4}
    assert {time for o in problem.operations for time in o.duration.values()} == set(range(1, 100))
    for setups in problem.setups:
        others = setups.matrix[~np.eye(len(setups.matrix), dtype=bool)]
        assert not setups.matrix.diagonal().any()
        assert 1 <= min(others.min(), setups.initial.min(), setups.final.min()) <= others.max() <= 124


@pytest.mark.parametrize("style", ["S", "T"])
@pytest.mark.parametrize("seed", range(3))
def test_some_schedule_has_no_late_job(style, seed):
    problem = co.generate("moser", jobs=12, machines=3, style=style, seed=seed).with_objective("total_tardiness")
    assert co.solve(problem, iterations=2_000_000, workers=1).objective == (0,)


def test_due_dates_by_style():
    due = {s: [job.due for job in co.generate("moser", jobs=400, machines=10, style=s).jobs] for s in "STP"}
    assert np.mean(due["T"]) < 0.8 * np.mean(due["S"])
    # With tau 0.25 and R 0.5, they run from half the makespan estimate to all of it.
    assert min(due["P"]) / max(due["P"]) == pytest.approx(0.5, abs=0.02)


def test_bad_options():
    with pytest.raises(co.InputError, match="did you mean 'jobs'"):
        co.generate("moser", job=3)
    with pytest.raises(co.InputError, match="limit"):
        co.generate("moser", jobs=150_000)
