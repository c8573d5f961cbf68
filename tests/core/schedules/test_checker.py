from dataclasses import replace
from itertools import islice

import pytest
from support import ALL_RULES, FIXTURES, every_schedule, random_problem

import changeover as co
from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.timing import earliest
from changeover.core.schedules.working_time import Calendar

PROBLEM = co.read(FIXTURES / "problem-v1.json")
SCHEDULE = co.read_result(FIXTURES / "result-v1.json").schedule


def test_measures_of_a_schedule_worked_out_by_hand():
    # A is complete at 33 (3 late, weight 2), B at 26 (27 late), C at 51. Setups: 6 + 1 + 8, and a final 3.
    verdict = co.check(PROBLEM, SCHEDULE)
    assert verdict.ok
    assert verdict.measures == {
        "makespan": 54,
        "total_tardiness": 2 * 3 + 27,
        "total_completion": 2 * 33 + 26 + 51,
        "max_lateness": 27,
        "tardy_jobs": 3,
        "total_setup": 18,
    }
    assert verdict.objective == (3 * 33 + 54, 18)


def test_timing_finds_that_schedule():
    # The first setup waits for AB's release at 6 and pauses from 10 to 14. C1 pauses from 40 to 45.
    assert earliest(Indexed(PROBLEM), [[[0, 1], [2]], [[3]]]) == SCHEDULE


@pytest.mark.parametrize(
    ("index", "change", "rule"),
    [
        (0, {"operation": "Z"}, "unknown_operation"),
        (0, {"machine": "Z"}, "unknown_machine"),
        (0, {"machine": "Füller"}, "eligibility"),
        (0, {"setup_start": 1}, "availability"),
        (0, {"setup_start": 5}, "setup_rule"),
        (0, {"setup_start": 7}, "setup"),
        (0, {"start": 3, "end": 8}, "release"),
        (0, {"start": 12, "end": 17}, "downtime"),
        (0, {"end": 20}, "duration"),
        (1, {"setup_start": 20}, "overlap"),
        (1, {"batch": 5}, "setup"),
        (2, {"batch": 0}, "capacity"),
        (2, {"end": 46}, "duration"),
        (3, {"setup_start": 25}, "setup_rule"),
        (3, {"setup_start": 25, "start": 25, "end": 32}, "precedence"),
        (3, {"start": 54, "end": 61}, "deadline"),
        (3, {"machine": "Mixer", "batch": 0, "setup_start": 51, "start": 60, "end": 67}, "batch_order"),
        (3, {"machine": "Mixer", "batch": 1, "setup_start": 51, "start": 60, "end": 67}, "batch_family"),
    ],
)
def test_each_kind_of_damage_is_named(index, change, rule):
    damaged = [replace(entry, **change) if k == index else entry for k, entry in enumerate(SCHEDULE)]
    assert rule in {violation.rule for violation in co.check(PROBLEM, damaged).violations}


def test_missing_and_repeated_operations():
    verdict = co.check(PROBLEM, SCHEDULE[:3] + SCHEDULE[2:3])
    assert not verdict
    assert [(v.rule, v.subject) for v in verdict.violations] == [("duplicate", "C1"), ("missing", "A2")]


def test_instant_operations_cannot_wait_for_each_other():
    model = co.Model()
    model.add_machine("M")
    model.add_job("A", duration=0)
    model.add_job("B", duration=0, after="A")
    backwards = [co.Entry("B", "M", 0, 0, 0, 0), co.Entry("A", "M", 1, 0, 0, 0)]
    assert [v.rule for v in co.check(model.build(), backwards).violations] == ["precedence"]
    with pytest.raises(co.InputError, match="never start"):
        earliest(Indexed(model.build()), [[[1], [0]]])


def test_a_final_setup_pauses_and_an_unused_machine_counts_nothing():
    model = co.Model(families=["f"])
    model.add_machine("M", downtime=[(6, 10), (11, 20)])
    model.add_machine("idle", available_from=99)
    model.add_setups(final=[3])
    model.add_job("A", duration=5, family="f")
    assert co.check(model.build(), [co.Entry("A", "M", 0, 0, 0, 5)]).measures["makespan"] == 21


def test_the_edges_of_downtime():
    calendar = Calendar([(5, 8), (10, 12)])
    assert [calendar.fit(0, 5), calendar.fit(1, 5), calendar.fit(6, 2), calendar.fit(6, 3)] == [0, 12, 8, 12]
    assert [calendar.fit(5, 0), calendar.fit(6, 0)] == [5, 8]
    assert [calendar.pause(0, 5), calendar.pause(4, 4), calendar.pause(5, 1)] == [(0, 5), (4, 13), (8, 9)]


@pytest.mark.parametrize("seed", range(120))
def test_timing_keeps_every_rule_and_nothing_could_end_earlier(seed):
    problem = random_problem(seed, ALL_RULES, operations=4)
    for schedule in islice(every_schedule(problem), 0, 40, 5):
        assert {v.rule for v in co.check(problem, schedule).violations} <= {"deadline"}
        for k, entry in enumerate(schedule):
            for early in (replace(entry, end=entry.end - 1), replace(entry, start=entry.start - 1, end=entry.end - 1)):
                verdict = co.check(problem, (*schedule[:k], early, *schedule[k + 1 :]))
                assert {v.rule for v in verdict.violations} - {"deadline"}
