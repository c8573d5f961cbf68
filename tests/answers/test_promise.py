import random
from dataclasses import replace
from itertools import pairwise

import pytest
from coupled import coupled_problem
from money import money_problem
from staffed import staffed_problem
from stocked import stocked_problem

import changeover as co
from changeover.answers import promise as promising
from changeover.replanning.what_if import without_order

MACHINES = ["M0", "M1"]


def shop(seed):
    """Four orders of two steps with setups, and the new order N."""
    rng = random.Random(seed)
    model = co.Model(objective=["total_tardiness"], families=["a", "b"])
    for name in MACHINES:
        model.add_machine(name)
    model.add_setups([[0, rng.randint(1, 4)], [rng.randint(1, 4), 0]])
    for job in ["A", "B", "C", "D", "N"]:
        model.add_job(job, due=rng.randint(8, 45))
        for step in (1, 2):
            times = {name: rng.randint(2, 8) for name in rng.sample(MACHINES, rng.randint(1, 2))}
            after, release = [f"{job}1"] * (step == 2), rng.choice([0, 0, 9])
            model.add_operation(
                f"{job}{step}", jobs=job, duration=times, family=rng.choice("ab"), after=after, release=release
            )
    return model.build()


def lines_of(schedule):
    lines = {}
    for entry in schedule:
        lines.setdefault(entry.machine, []).append(entry.operation)
    return lines


def ends_of(problem, lines):
    """As early as these orders allow, or None for a cycle."""
    steps, matrix = {own.name: own for own in problem.operations}, problem.setups[0].matrix
    machine = {name: own for own, line in lines.items() for name in line}
    before, ends = {b: a for line in lines.values() for a, b in pairwise(line)}, {}
    for _ in steps:
        for name, step in steps.items():
            if name not in ends and {*step.after, *[before.get(name)] * (name in before)} <= ends.keys():
                free = 0
                if name in before:
                    pair = tuple("ab".index(steps[own].family) for own in (before[name], name))
                    free = ends[before[name]] + matrix[pair]
                ends[name] = max(free, step.release, *(ends[own] for own in step.after)) + step.duration[machine[name]]
    return ends if len(ends) == len(steps) else None


def insertions(problem, lines, names):
    if not names:
        yield lines
        return
    for machine in next(own for own in problem.operations if own.name == names[0]).duration:
        line = lines.get(machine, [])
        for at in range(len(line) + 1):
            yield from insertions(problem, lines | {machine: [*line[:at], names[0], *line[at:]]}, names[1:])


def by_brute_force(problem, plan):
    was = {entry.operation: entry.end for entry in plan.schedule}
    limits = {f"{job.name}2": max(job.due, was[f"{job.name}2"]) for job in problem.jobs if job.name != "N"}
    found = [
        ends for own in insertions(problem, lines_of(plan.schedule), ["N1", "N2"]) if (ends := ends_of(problem, own))
    ]
    harmless = [ends for ends in found if all(ends[name] <= limit for name, limit in limits.items())]
    return min(ends["N2"] for ends in harmless), min(ends["N2"] for ends in found)


def planned_without(problem, name):
    return co.solve(without_order(problem, name), "search", iterations=300, workers=1)


@pytest.mark.parametrize("seed", range(25))
def test_both_dates_are_those_of_brute_force(seed):
    plan = planned_without(problem := shop(seed), "N")
    (found,) = co.promise(problem, plan).promises
    assert (found.date, found.earliest) == by_brute_force(problem, plan)


def test_the_insertion_alone_mostly_finds_the_earliest_harmless_date(monkeypatch):
    monkeypatch.setattr(promising, "MOST_PROVEN", 0)
    pairs = [(problem := shop(seed), planned_without(problem, "N")) for seed in range(25)]
    gaps = [co.promise(*pair).promises[0].date - by_brute_force(*pair)[0] for pair in pairs]
    assert min(gaps) == 0 and gaps.count(0) >= 20


def completions(problem, schedule):
    ends = {entry.operation: entry.end for entry in schedule}
    own = {
        job.name: [ends.get(step.name) for step in problem.operations if job.name in step.jobs] for job in problem.jobs
    }
    return {name: max(times) for name, times in own.items() if None not in times}


@pytest.mark.parametrize("proven", [0, 40])
@pytest.mark.parametrize("made", [coupled_problem, staffed_problem, stocked_problem, money_problem])
def test_a_promise_harms_nobody_under_any_rule(made, proven, monkeypatch):
    monkeypatch.setattr(promising, "MOST_PROVEN", proven)
    kept = 0
    for seed in range(30):
        problem = made(seed, operations=7)
        name = problem.jobs[-1].name
        problem = replace(problem, jobs=(*problem.jobs[:-1], replace(problem.jobs[-1], deadline=None)))
        try:
            plan = planned_without(problem, name)
            result = co.promise(problem, plan)
        except co.InputError:
            continue
        if plan.violations or result.violations:
            continue
        was, now, old = (
            completions(problem, plan.schedule),
            completions(problem, result.schedule),
            lines_of(plan.schedule),
        )
        assert co.check(problem, result.schedule).ok
        assert result.promises[0].date == now[name] >= result.promises[0].earliest, seed
        for job in (own for own in problem.jobs if own.name in was.keys() & now and own.due is not None):
            assert now[job.name] <= max(job.due, was[job.name]) or job.name == name, seed
        for machine, line in lines_of(result.schedule).items():
            same = set if next(own for own in problem.machines if own.name == machine).shares_time else list
            assert same(own for own in line if any(own in each for each in old.values())) == same(
                old.get(machine, [])
            ), seed
        kept += 1
    assert kept >= 6


def one_machine(*jobs):
    model = co.Model(objective=["total_tardiness"])
    model.add_machine("M")
    model.add_material("resin", stock=3)
    for name, due in jobs:
        model.add_job(name, duration=10, due=due)
    return model.build()


def test_the_earliest_date_names_who_pays_and_the_past_stays(tmp_path):
    problem = one_machine(("A", 10), ("B", 20), ("C", 45), ("N", 20))
    result = co.promise(problem, planned_without(problem, "N"), now=5)
    (found,) = result.promises
    assert (found.date, found.earliest, found.paying) == (30, 20, (("B", 10),))
    co.write(result, tmp_path / "promise.json")
    assert co.read_result(tmp_path / "promise.json").promises == result.promises


def test_the_most_urgent_of_several_orders_is_dated_first():
    problem = one_machine(("A", 99), ("N", 50), ("U", 10))
    plan = planned_without(without_order(problem, "U"), "N")
    assert [(own.job, own.date) for own in co.promise(problem, plan).promises] == [("U", 10), ("N", 20)]


def test_what_cannot_be_promised_is_said():
    problem = one_machine(("A", 10), ("N", 20))
    with pytest.raises(co.InputError, match="the plan has every order"):
        co.promise(problem, co.solve(problem, "search", iterations=10))
    short = replace(problem, operations=(problem.operations[0], replace(problem.operations[1], takes={"resin": 4})))
    with pytest.raises(co.InputError, match="resin"):
        co.promise(short, planned_without(problem, "N"))
