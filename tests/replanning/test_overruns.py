"""Mornings after work that ended late, and what the past then leaves to decide."""

from dataclasses import replace

import pytest
from mornings import PLAN, plant, replan, times
from support import folder

import changeover as co

BUDGET = {"iterations": 2000, "workers": 1}


def entry(name, machine, start, end, **fields):
    return co.Entry(name, machine, start, fields.pop("setup_start", start), start, end, **fields)


def facts(result):
    return {own.operation: (own.start, own.end, own.past) for own in result.schedule}


def saw_and_lathe():
    model = co.Model(objective="makespan")
    for name in ("Saw", "Lathe"):
        model.add_machine(name)
    for name, time in (("A", 20), ("B", 15), ("C", 60)):
        model.add_job(name, duration={"Saw": time})
    model.add_operation("B2", jobs="B", duration={"Lathe": 30}, after="B")
    first = entry("A", "Saw", 0, 20, progress=co.Progress(finished=40))
    return model.build(), [first, entry("B", "Saw", 20, 35), entry("C", "Saw", 35, 95), entry("B2", "Lathe", 35, 65)]


@pytest.mark.parametrize(
    ("now", "pasts"), [(500, ["done"] * 3), (100, ["done", "running", "done"]), (50, ["running", None, None])]
)
def test_an_overrun_shifts_what_was_behind_it(now, pasts):
    found = facts(co.replan(*saw_and_lathe(), now=now, **BUDGET))
    assert [found[name] for name in ("B", "C", "B2")] == [(40, 55, pasts[0]), (55, 115, pasts[1]), (55, 85, pasts[2])]


def test_a_finished_instant_stays_done_beside_reported_work():
    model = co.Model(objective="makespan")
    model.add_machine("M")
    for name, time in (("A", 0), ("B", 2), ("C", 2)):
        model.add_job(name, duration=time)
    plan = [entry("A", "M", 0, 0), entry("B", "M", 0, 2, progress=co.Progress(finished=1)), entry("C", "M", 2, 4)]
    assert facts(co.replan(model.build(), plan, now=1, **BUDGET))["A"] == (0, 0, "done")


def test_a_setup_under_way_does_not_force_a_wait_that_is_too_long():
    model = co.Model(objective="makespan", families=["nut", "plain"])
    model.add_machine("Tank", initial_family="nut")
    model.add_machine("Filler", downtime=[(1, 7)])
    model.add_setups([[0, 2], [2, 0]], machines="Tank")
    model.add_job("B", duration={"Tank": 2}, family="plain")
    model.add_operation("B2", jobs="B", duration={"Filler": 2}, after="B", lags={"B": {"max": 0}})
    result = co.replan(
        model.build(), [entry("B", "Tank", 2, 4, setup_start=0), entry("B2", "Filler", 4, 6)], now=1, **BUDGET
    )
    assert (result.violations, result.schedule[0].setup_start, [own.start for own in result.schedule]) == (
        (),
        0,
        [5, 7],
    )


def test_a_declined_order_is_not_taken_on_behind_its_running_successor():
    model = co.Model(objective={"total_cost": 1, "total_tardiness": 1})
    for name in "MN":
        model.add_machine(name)
    model.add_job("A", duration={"M": 10}, due=10, rejection_cost=50)
    model.add_job("B", duration={"N": 10}, due=10, weight=100, after="A")
    problem, running = model.build(), entry("B", "N", 0, 10)
    result = co.replan(problem, [running], now=1, **BUDGET)
    assert (result.rejected, result.objective) == (("A",), (50,))
    (violation,) = co.check(problem, [entry("A", "M", 1, 11), replace(running, past="running")]).violations
    assert (violation.rule, violation.subject) == ("overtaken", "A")


def test_the_shared_mornings(benchmarks):
    cases = benchmarks.parent / "cases" / "morning"

    def replanned(orders, plan, now):
        return co.replan(co.read(cases / orders), cases / plan, now=now, **BUDGET)

    late = replanned("late_finish/orders", "late_finish/plan.csv", "2027-03-02 06:00")
    assert {own.past for own in late.schedule} == {"done"}
    waiting = replanned("avoidable_wait/orders", "avoidable_wait/plan.csv", "2027-03-01 07:00")
    right = co.read_plan(cases / "avoidable_wait" / "right.csv", co.read(cases / "avoidable_wait" / "orders"))
    assert [own.start for own in waiting.schedule] == [own.start for own in right]
    assert replanned("take_back.json", "take_back_plan.json", 1).objective == (50,)
    assert facts(replanned("zero_duration.json", "zero_duration_plan.json", 1))["o0"] == (0, 0, "done")


def with_duration(problem, name, duration):
    operations = [replace(own, duration=duration) if own.name == name else own for own in problem.operations]
    return replace(problem, operations=operations)


@pytest.mark.parametrize(("duration", "end", "past"), [(40, 40, "running"), (20, 20, "running"), (5, 5, "done")])
def test_work_under_way_gets_its_new_duration_also_after_a_replan(duration, end, past):
    for plan in (PLAN, replan(plant(), now=10)):
        result = replan(with_duration(plant(), "A", duration), plan, now=10)
        assert (times(result)[0], result.schedule[0].past) == (("A", 0, end), past)
        assert any("its end has changed with its duration" in note for note in result.notes)


def test_work_that_is_cut_off_leaves_its_machine_set_up_for_it():
    model = co.Model(families=["primer", "green"])
    model.add_machine("M", initial_family="primer", downtime=[(100, 200)])
    model.add_setups([[0, 20], [75, 0]])
    model.add_job("G", duration=120, family="green", due=1000)
    model.add_job("P", duration=10, family="primer", due=0)
    problem = model.build()
    result = replan(problem, [co.Entry("G", "M", 0, 0, 20, 140)], now=150)
    assert times(result) == [("P", 275, 285), ("G", 305, 425)]
    assert times(replan(problem, result, now=160)) == times(result)


@pytest.mark.parametrize("needs", ["", "fitter"])
@pytest.mark.parametrize(("hours", "start"), [(14, "06:00"), (15, "07:00")])
@pytest.mark.parametrize("keeps_finished", [True, False])
def test_last_nights_changeover_stays_done_when_the_start_moves_on(tmp_path, hours, start, needs, keeps_finished):
    def read(day, jobs):
        tables = {"shifts": "day,start,end\nMon-Fri,06:00,22:00\n", "resources": "resource,capacity\nfitter,1\n"}
        tables["setups"] = f"from,to,duration (h),needs\n*,*,2,{needs}\n"
        jobs = "job,duration (h),family,due\n" + jobs
        return co.read(folder(tmp_path, **tables, jobs=jobs, settings=f"start,2027-03-0{day} 06:00\n"))

    done, waiting = f"A,{hours},a,2027-03-01\n", "B,4,b,2027-03-02 09:00\n"
    co.write(co.solve(read(1, done + waiting), "greedy"), path := tmp_path / "plan.xlsx")
    problem = read(2, done * keeps_finished + waiting)
    for _ in range(2):
        result = replan(problem, path, now="2027-03-02 06:00")
        assert f"{result.clock.moment(result.schedule[-1].start):%a %H:%M}" == f"Tue {start}"
        co.write(result, path)
        assert co.check(problem, co.read_plan(path, problem)).ok
