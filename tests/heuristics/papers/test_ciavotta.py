import threading

import pytest
from support import random_problem

import changeover as co
from changeover.generators import ciavotta
from changeover.heuristics.papers.ciavotta.scheme import Pruning, Trial, roll_out
from changeover.heuristics.papers.parameters import PILOTS
from changeover.methods import METHODS

RULES = METHODS["rollout"].handles
DISPENSING = co.generate("ciavotta", jobs=20, deadlines=0.4, downtime="much", seed=1)


def rollout(problem, workers=1, **parameters):
    return co.solve(problem, "rollout", time_limit=600, workers=workers, parameters=parameters)


def worked_case():
    """One machine. The mean duration is 8, so the thresholds are 8 and 4; `shift` is set to 20."""
    model = co.Model(objective="max_lateness")
    model.add_machine("M")
    model.add_job("A", duration=12, due=10)
    model.add_job("B", duration=9, due=13)
    model.add_job("C", duration=3, due=17)
    model.add_job("D", duration=2, due=28)
    model.add_job("E", duration=14, deadline=100, release=11)
    return model.build()


@pytest.mark.parametrize(
    ("pilot", "order"),
    [
        ("edd1", "EABCD"),  # Deadlines come before all due dates, released or not.
        ("edd2", "ABCDE"),
        ("spt", "DCBAE"),
        ("mjs", "AEBCD"),  # E is released by 12, and has a deadline.
        ("mjs-half", "BAECD"),  # B is due within 4 of A and ends first. At 9, E is not yet released.
        ("mjs-mean", "CBEAD"),  # So is C, within 8.
        ("mjs-shift", "DCBEA"),  # So is D, within 20.
        ("llf", "ABCDE"),  # At first they would be late by 2, -4, -14 and -26.
        ("llf-mean", "BACDE"),  # B is within 8 of A. Then A is at 11, and C at -5.
        ("llf-shift", "CBADE"),  # C is within 20, and D never is while A waits.
    ],
)
def test_each_pilot(pilot, order):
    for name in (pilot, f"H{PILOTS.index(pilot)}"):
        result = rollout(worked_case(), pilots=name, rollout=False, shift=20)
        assert "".join(entry.operation for entry in result.schedule) == order


def rank(result):
    return bool(result.violations), result.objective if not result.violations else ()


@pytest.mark.parametrize("pilot", PILOTS)
@pytest.mark.parametrize("reduction", [False, True])
def test_rollout_is_never_worse_than_its_pilot(pilot, reduction):
    for problem in (DISPENSING, random_problem(PILOTS.index(pilot), RULES, operations=12, machines=3)):
        alone = rollout(problem, pilots=pilot, rollout=False)
        assert rank(rollout(problem, pilots=pilot, reduction=reduction)) <= rank(alone)


def test_best_of_ten_and_rollout_improve_in_turn():
    singles = [rank(rollout(DISPENSING, pilots=pilot, rollout=False)) for pilot in PILOTS]
    assert rank(rollout(DISPENSING)) < rank(rollout(DISPENSING, rollout=False)) == min(singles)


@pytest.mark.parametrize("pruning", ["none", "a", "b", "c"])
@pytest.mark.parametrize("reduction", [False, True])
def test_any_number_of_workers_gives_the_same_schedule(pruning, reduction):
    one, five = (rollout(DISPENSING, workers, pruning=pruning, reduction=reduction) for workers in (1, 5))
    assert one.schedule == five.schedule


@pytest.mark.parametrize("seed", range(40))
def test_the_pilots_values_are_the_checkers(seed):
    result = rollout(random_problem(seed, RULES - {"deadlines"}, operations=10, machines=1 + seed % 3))
    assert result.trace[-1].objective == result.objective
    assert {point.source for point in result.trace} == {"rollout"}


def trials(*rows):
    return [[Trial((score,), 0) for score in row] for row in rows]


def test_linear_race_as_in_figure_2():
    pruned = Pruning("c", pilots=3, components=4)
    pruned.review(1, trials([9, 8, 9], [7, 9, 8], [8, 8, 9], [8, 9, 9]))
    assert pruned.pilots == [0, 1]  # The third never won.
    pruned.review(2, trials([7, 9], [9, 8], [6, 7]))
    assert pruned.pilots == [0]  # The first won twice, and the second once.
    pruned.review(3, trials([6], [7]))
    assert pruned.pilots == [0]


def test_the_race_counts_over_its_whole_period():
    pruned = Pruning("c", pilots=2, components=4)
    pruned.review(1, trials([1, 2], [1, 2], [1, 2]))
    assert pruned.pilots == [0, 1]
    pruned.review(2, trials([2, 1]))
    assert pruned.pilots == [0]


@pytest.mark.parametrize(("policy", "left"), [("none", [0, 1, 2, 3]), ("a", [1, 3]), ("b", [1, 2, 3])])
def test_pilots_that_never_win(policy, left):
    pruned = Pruning(policy, pilots=4, components=40)
    pruned.review(1, trials([5, 1, 5, 1], [5, 1, 5, 2]))
    assert pruned.pilots == left


@pytest.mark.parametrize(("reduction", "seen"), [(True, [[3, 4], [1], [3]]), (False, [[1, 3, 4], [1, 3], [3]])])
def test_candidate_reduction_as_in_figure_3(reduction, seen):
    # Components count from 1, as in the figure. No pilot puts 1 second, nor 3 third.
    best, followers, asked = [2, 4, 1, 3], [(3, 4), (1, 1), (3, 3), (3, 3)], []

    def look_ahead(fixed, candidates, pilots):
        asked.append([c + 1 for c in candidates])
        step = len(fixed)
        return [[Trial((c + 1 != best[step],), followers[step][p] - 1) for p in pilots] for c in candidates]

    assert [c + 1 for c in roll_out(4, 2, look_ahead, reduction, "none")] == best
    assert asked == [[1, 2, 3, 4], *seen]


def test_a_users_pilot(tmp_path):
    seen = []

    def longest_first(waiting, machines):
        seen.append((len(waiting), machines["M"]))
        return sorted(waiting, key=lambda pair: -pair[1].duration)

    alone = rollout(worked_case(), pilots=[longest_first], rollout=False)
    assert "".join(entry.operation for entry in alone.schedule) == "EABCD"
    result = rollout(worked_case(), workers=2, pilots=["spt", longest_first])
    assert {(5, (0, None)), (4, (12, None)), (4, (25, None))} <= set(seen)
    co.write(result, tmp_path / "r.json")
    assert co.read_result(tmp_path / "r.json").parameters["pilots"] == "spt,longest_first"
    with pytest.raises(co.InputError, match="each once"):
        rollout(worked_case(), pilots=lambda waiting, machines: waiting[1:])


@pytest.mark.parametrize("parameters", [{"pilots": "edd3"}, {"pilots": []}, {"pilots": "spt", "pruning": "a"}])
def test_bad_parameters(parameters):
    with pytest.raises(co.InputError, match="pilot"):
        rollout(DISPENSING, **parameters)


def test_stopping_returns_the_best_pilot_schedule_so_far():
    problem, stop = co.generate("ciavotta", department="counting", deadlines=0), threading.Event()
    result = co.solve(problem, "rollout", time_limit=3600, stop=stop, progress=lambda _: stop.set())
    assert (result.status, result.iterations) == ("feasible", 0)


@pytest.mark.parametrize("department", ["dispensing", "counting"])
@pytest.mark.parametrize(("deadlines", "downtime"), [(0, "little"), (0.2, "much"), (0.4, "little")])
def test_the_generator_knows_a_schedule_that_meets_the_deadlines(department, deadlines, downtime):
    problem, witness = ciavotta.with_witness(ciavotta.Options(department, 0, deadlines, downtime), 3)
    assert co.check(problem, witness).ok
    machines, low, high = (2, 40, 60) if department == "dispensing" else (3, 400, 480)
    assert (len(problem.machines), low <= len(problem.jobs) <= high) == (machines, True)
    assert sum(job.deadline is not None for job in problem.jobs) == round(deadlines * len(problem.jobs))
    assert (sum(len(machine.downtime) for machine in problem.machines) == 1) == (downtime == "little")
