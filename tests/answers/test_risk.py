import math
from statistics import NormalDist

import numpy as np
import pytest
from coupled import coupled_problem
from money import money_problem
from staffed import staffed_problem
from stocked import stocked_problem
from support import ORDERS

import changeover as co

PHI = NormalDist().cdf


def planned(problem):
    return co.solve(problem, "search", iterations=2000, workers=1)


def lone_job(duration, due, **machine):
    model = co.Model(objective=["total_tardiness", "makespan"])
    model.add_machine("M", **machine)
    model.add_job("A", duration=duration, due=due)
    return model.build()


@pytest.mark.parametrize("duration", [5, 1000])
def test_one_job_has_the_lognormal_s_own_figures(duration):
    problem, due, sigma = lone_job(duration, duration * 6 // 5), duration * 6 // 5, math.sqrt(math.log(1.09))
    found = co.risk(problem, planned(problem), variation=0.3, runs=20_000)
    z = (math.log(due / duration) + sigma**2 / 2) / sigma
    assert found.jobs[0].on_time == pytest.approx(PHI(z), abs=0.01)
    assert found.jobs[0].median == pytest.approx(duration * math.exp(-(sigma**2) / 2), abs=0.5 + duration / 100)
    assert found.jobs[0].p90 == pytest.approx(
        duration * math.exp(1.2816 * sigma - sigma**2 / 2), abs=0.5 + duration / 50
    )
    tardiness = duration * PHI(sigma - z) - due * PHI(-z)
    assert found.mean == (pytest.approx(tardiness, rel=0.05), pytest.approx(duration, rel=0.01))


def test_failures_lengthen_work_by_the_share_of_repairs():
    problem = lone_job(1000, 1000, time_between_failures=2000, time_to_repair=300)
    found = co.risk(problem, planned(problem), runs=20_000)
    assert found.variation == 0
    assert found.jobs[0].on_time == pytest.approx(math.exp(-0.5), abs=0.01)
    assert found.mean[1] == pytest.approx(1000 * (1 + 300 / 2000), rel=0.01)


def test_a_step_s_variation_goes_before_its_machine_s():
    model = co.Model()
    for name, own in (("A", 0), ("B", None)):
        model.add_machine(name, variation=0.5)
        model.add_job(name)
        model.add_operation(name, jobs=name, duration={name: 100}, variation=own)
    first, second = co.risk(problem := model.build(), planned(problem), variation=0.01).jobs
    assert first.p10 == first.p90 == 100 and second.p90 > 140


def test_it_agrees_with_a_plain_simulation():
    rng, model, machines = np.random.default_rng(0), co.Model(objective=["total_tardiness"], families=["a", "b"]), "XYZ"
    for name in machines:
        model.add_machine(name)
    model.add_setups([[0, 30], [30, 0]])
    for j in range(8):
        model.add_job(f"J{j}", due=int(rng.integers(400, 1200)))
        for k, name in enumerate(rng.permutation(list(machines)).tolist()):
            after, times = [f"J{j}.{k - 1}"] * (k > 0), {name: int(rng.integers(50, 150))}
            model.add_operation(f"J{j}.{k}", jobs=f"J{j}", duration=times, family="ab"[j % 2], after=after)
    plan, runs, sigma = planned(problem := model.build()), 20_000, math.sqrt(math.log(1.04))
    steps, ends, last = {own.name: own for own in problem.operations}, {}, {}
    for entry in sorted(plan.schedule, key=lambda own: own.start):
        step, before, start = steps[entry.operation], last.get(entry.machine), np.zeros(runs)
        if before:
            start = ends[before.name] + 30 * (before.family != step.family)
        for name in step.after:
            start = np.maximum(start, ends[name])
        ends[step.name] = start + step.duration[entry.machine] * rng.lognormal(-(sigma**2) / 2, sigma, runs)
        last[entry.machine] = step
    found = co.risk(problem, plan, runs=runs)
    tardiness = sum(np.maximum(0, ends[f"{job.name}.2"] - job.due) for job in problem.jobs)
    assert found.mean[0] == pytest.approx(tardiness.mean(), abs=5 * found.error[0])
    for job, own in zip(problem.jobs, found.jobs, strict=True):
        assert own.on_time == pytest.approx((ends[f"{job.name}.2"] <= job.due + 0.5).mean(), abs=0.02)
        assert (own.median, own.p90) == pytest.approx(np.quantile(ends[f"{job.name}.2"], (0.5, 0.9)), rel=0.01)


@pytest.mark.parametrize("made", [coupled_problem, staffed_problem, stocked_problem, money_problem])
def test_without_variation_no_order_is_later_than_planned_under_any_rule(made):
    played = 0
    for seed in range(20):
        try:
            plan = planned(problem := made(seed, operations=7))
        except co.InputError:
            continue
        if plan.schedule and not plan.violations:
            found = co.risk(problem, plan, variation=0, runs=2)
            assert found.broken == 0 and all(own.p10 == own.p90 <= own.planned for own in found.jobs), seed
            assert all(own.p10 <= own.p90 < 10**6 for own in co.risk(problem, plan, variation=0.5, runs=50).jobs), seed
            played += 1
    assert played >= 8


def test_broken_deadlines_and_waits_are_counted():
    model = co.Model(objective=["total_completion"])
    for name in "MN":
        model.add_machine(name, variation=0.3 if name == "N" else 0)
    model.add_job("B", duration={"N": 1000}, deadline=1000)
    model.add_job("A")
    model.add_operation("A1", jobs="A", duration={"M": 1000})
    model.add_operation("A2", jobs="A", duration={"N": 100}, after="A1", lags={"A1": {"max": 0}})
    found, share = co.risk(problem := model.build(), planned(problem), runs=10_000), PHI(-math.sqrt(math.log(1.09)) / 2)
    assert {(own.rule, own.subject) for own in found.breaches} == {("deadline", "B"), ("max_lag", "A2")}
    assert [found.broken, *(own.share for own in found.breaches)] == pytest.approx([share] * 3, abs=0.02)


def test_a_seed_repeats_on_any_number_of_cores_and_the_past_is_sure():
    plan = planned(problem := co.read(ORDERS))
    first, again, other = (
        co.risk(problem, plan, runs=120, seed=seed, workers=n) for seed, n in ((1, 1), (1, 2), (2, 1))
    )
    assert first == again and first.mean != other.mean
    now = plan.measures["makespan"] // 2
    done = [own for own in co.risk(problem, plan, now=now, runs=50).jobs if own.planned <= now]
    assert done and all(own.p10 == own.p90 == own.planned for own in done)


@pytest.mark.parametrize("bad", [{"variation": 20}, {"variation": "much"}, {"variation": math.nan}, {"runs": 0}])
def test_bad_arguments_are_named(bad):
    problem = lone_job(5, 5)
    with pytest.raises(co.InputError, match=next(iter(bad))):
        co.risk(problem, planned(problem), **bad)


def test_solving_for_variation_gives_a_surer_plan_with_its_planned_objective():
    rng, model = np.random.default_rng(1), co.Model(objective=["total_tardiness"])
    for name in "XYZ":
        model.add_machine(name)
    for j in range(20):
        model.add_job(f"J{j}", due=600 + 110 * j)
        for k, name in enumerate(rng.permutation(list("XYZ")).tolist()):
            after, times = [f"J{j}.{k - 1}"] * (k > 0), {name: int(rng.integers(50, 150))}
            model.add_operation(f"J{j}.{k}", jobs=f"J{j}", duration=times, after=after)
    problem = model.build()
    plain, steady = (co.solve(problem, "search", iterations=300_000, workers=1, variation=v) for v in (None, 0.3))
    means = [co.risk(problem, own, variation=0.3, seed=7).mean[0] for own in (plain, steady)]
    assert means[1] < 0.6 * means[0]
    verdict = co.check(problem, steady.schedule)
    assert verdict.ok and verdict.objective == steady.objective and steady.settings["variation"] == 0.3


@pytest.mark.parametrize("made", [coupled_problem, staffed_problem, stocked_problem, money_problem])
def test_solving_for_variation_keeps_every_rule(made):
    solved = 0
    for seed in range(8):
        try:
            plain = planned(problem := made(seed, operations=6))
        except co.InputError:
            continue
        if not plain.violations:
            result = co.solve(problem, "search", iterations=20_000, workers=1, variation=0.2)
            verdict = co.check(problem, result.schedule)
            assert verdict.ok and verdict.objective == result.objective, seed
            solved += 1
    assert solved >= 3
