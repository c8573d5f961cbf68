"""Replanning through the files that a planner edits, and what they say has changed."""

import csv
import random
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise

import openpyxl
import pytest
from mornings import PLAN, plant, replan, times, type_into
from support import FIXTURES, folder

import changeover as co
from changeover.cli import main
from changeover.report.sections.text import summary

MONDAY = datetime(2027, 3, 1, 6)
START = "setting,value\nstart,2027-03-01 06:00\n"


def run(*arguments):
    assert main([*map(str, arguments), "--workers", "1", "--iterations", "3000", "--method", "search"]) == 0


def spans(path):
    result = co.read_result(path)
    return {e.operation: (result.clock.moment(e.start), result.clock.moment(e.end)) for e in result.schedule}


@pytest.mark.parametrize(
    ("cells", "end"),
    [
        ({}, "10:00"),
        ({"finished": datetime(2027, 3, 1, 8, 45)}, "08:45"),
        ({"finished": time(8, 45)}, "08:45"),
        ({"finished": "8:45"}, "08:45"),
        ({"finished": "yes"}, "09:00"),
        ({"status": "Finished"}, "09:00"),
        ({"status": "not begun"}, "13:00"),
        ({"started": "no"}, "13:00"),
        ({"started": time(7, 10)}, "11:10"),
        ({"time_left": 2.5}, "11:30"),
        ({"time_left": "20 min"}, "09:20"),
        ({"time_left": 0.333333333}, "09:20"),
    ],
)
def test_progress_is_typed_into_the_dispatch_list(tmp_path, cells, end):
    orders, plan = folder(tmp_path, jobs="job,duration (h),machine\nA,4,Saw\n", settings=START), tmp_path / "plan.xlsx"
    run("solve", orders, "--output", plan)
    type_into(plan, A=cells)
    run("replan", orders, plan, "--now", "2027-03-01 09:00", "--output", tmp_path / "new.json")
    assert f"{spans(tmp_path / 'new.json')['A'][1]:%H:%M}" == end


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"finished": "soon"}, "'soon' is no time"),
        ({"started": time(8), "finished": time(7)}, "finished before it started"),
        ({"status": "not begun", "finished": time(7)}, "has not begun by one cell"),
        ({"time_left": -1}, "time_left"),
        ({"pinned": "perhaps"}, "pinned"),
    ],
)
def test_a_cell_that_makes_no_sense_is_refused(tmp_path, cells, message):
    problem = co.read(folder(tmp_path, jobs="job,duration (h),machine\nA,4,Saw\n", settings=START))
    co.write(co.solve(problem, "greedy"), tmp_path / "plan.xlsx")
    type_into(tmp_path / "plan.xlsx", A=cells)
    with pytest.raises(co.InputError, match=message):
        replan(problem, tmp_path / "plan.xlsx", now="2027-03-01 09:00")


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.slow
def test_names_and_times_survive_a_spreadsheet(tmp_path, libreoffice, dated):
    rows = [f"{job},{step},{machine},{minutes} min" for job in ("1001", "007", "3-10", "1E5", "12345678901234567")
            for step, machine, minutes in ((1, "01", 20), (10, "2.10", 7.5), (100, "01", 50))]  # fmt: skip
    settings = "setting,value\nunit,hour\n" + "start,2027-03-01 06:00\n" * dated
    problem = co.read(folder(tmp_path, jobs="\n".join(["job,step,machine,duration", *rows]), settings=settings))
    now = "2027-03-01 07:15" if dated else "1.25"
    result = replan(problem, co.solve(problem, "greedy"), now=now)
    assert {entry.past for entry in result.schedule} == {"done", "running", None}
    written = [tmp_path / "one.csv", tmp_path / "other.xlsx"]
    for path in written:
        co.write(result, path)
    saved = [*libreoffice(written, "xlsx"), *libreoffice(written, "ods"), *libreoffice(written[:1], "csv")]
    for path in (*written, *saved):
        again = replan(problem, path, now=now, move_cost=1000)
        assert (again.clock, again.schedule, again.changes.moved) == (result.clock, result.schedule, 0), path


def test_a_plan_outlives_a_change_of_the_start(tmp_path):
    jobs, plan = "job,duration (h),machine\nA,30,Saw\nB,4,Saw\n", tmp_path / "plan.xlsx"
    run("solve", folder(tmp_path, jobs=jobs, settings=START), "--output", plan, "--output", tmp_path / "old.json")
    orders = folder(tmp_path, jobs=jobs, settings=START.replace("03-01", "03-02"))
    for given in (plan, tmp_path / "old.json"):
        run("replan", orders, given, "--now", "2027-03-02 06:00", "--output", tmp_path / "new.json")
        assert spans(tmp_path / "new.json") == spans(tmp_path / "old.json")


class Plant:
    """Three steps on five machines, of which the two paint lines have washes. It works on weekdays."""

    WASHES = {(a, b): 15 * (1 + (k - j) % 3) for j, a in enumerate("rgb") for k, b in enumerate("rgb") if a != b}  # noqa: RUF012
    ROUTE = (("Saw",), ("Paint 1", "Paint 2"), ("Pack 1", "Pack 2"))

    def __init__(self, rng, path):
        self.rng, self.path, self.open, self.colours, self.stops = rng, path, {}, {}, []

    def take_orders(self, now, count):
        for _ in range(count):
            name, due = str(1001 + len(self.colours)), now + timedelta(self.rng.randint(1, 5))
            self.colours[name] = self.rng.choice("rgb")
            self.open[name] = [
                f"{name},{10 * step},{machine},{self.rng.randint(3, 6 * len(machines) + 4) * 10},"
                f"{self.colours[name]},{due:%Y-%m-%d},yes"
                for step, machines in enumerate(self.ROUTE, 1)
                for machine in machines
            ]

    def export(self):
        washes = [f"Paint {k},{a},{b},{minutes}" for k in (1, 2) for (a, b), minutes in self.WASHES.items()]
        return folder(
            self.path,
            jobs="\n".join(["job,step,machine,duration (min),family,due,pausable", *sum(self.open.values(), [])]),  # noqa: RUF017
            setups="\n".join(["machine,from,to,duration (min)", *washes]),
            shifts="days,start,end\nMon-Fri,06:00,14:00\n",
            downtime="\n".join(["machine,start,end", *self.stops]),
            settings=START,
        )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_a_month_of_mornings(tmp_path, seed):
    rng, result_file, history = random.Random(seed), tmp_path / "plan.json", {}
    shop, plan = Plant(rng, tmp_path), tmp_path / "day-0.xlsx"
    shop.take_orders(MONDAY, 14)
    run("solve", shop.export(), "--output", plan, "--output", result_file)
    moves = free = overruns = 0
    for day in (day for day in range(1, 32) if day % 7 < 5):
        now, old, typed = MONDAY + timedelta(day, hours=rng.choice([0, 1, 2])), spans(result_file), {}
        if running := [name for name, (start, end) in old.items() if start < now < end]:
            typed[rng.choice(running)], overruns = {"time_left": 200}, overruns + 1
        if day % 4 == 0:
            machine, begin = rng.choice(sum(Plant.ROUTE, ())), now - timedelta(minutes=30)
            shop.stops.append(f"{machine},{begin:%Y-%m-%d %H:%M},{now + timedelta(hours=3):%Y-%m-%d %H:%M}")
        pins = [name for name, (start, _) in old.items() if name.endswith(".10") and now + timedelta(1) < start]
        typed |= {name: {"pinned": "no"} for name in old if name not in typed} | {n: {"pinned": "x"} for n in pins[:1]}
        type_into(plan, **typed)
        machines = {entry.operation: entry.machine for entry in co.read_result(result_file).schedule}
        for job in [job for job in shop.open if old[f"{job}.30"][1] < now - timedelta(hours=1)]:
            history |= {name: (machines[name], *old[name]) for name in old if name.startswith(job)}
            del shop.open[job]
        shop.take_orders(now, rng.randint(5, 8))
        given, plan = plan, tmp_path / f"day-{day}.xlsx"
        run("replan", shop.export(), given, "--now", f"{now:%Y-%m-%d %H:%M}", "--output", plan, "--output", result_file)
        assert main(["check", str(shop.export()), str(plan)]) == 0
        result, new = co.read_result(result_file), spans(result_file)
        assert len(new) == 3 * len(shop.open)
        assert all(new[name][0] == old[name][0] for name in pins[:1])
        for name, (start, end) in new.items():
            if name in old and old[name][1] < now - timedelta(hours=1):
                assert (start, end) == old[name]
            else:
                assert start >= now or start == old[name][0]
            if "time_left" in typed.get(name, ()):
                assert end >= now + timedelta(minutes=200)
        moves, free = moves + len(result.changes.moved_operations), free + sum(not e.past for e in result.schedule)
    history |= {entry.operation: (entry.machine, *new[entry.operation]) for entry in result.schedule}
    assert len(history) == 3 * len(shop.colours)
    for (name, (machine, _, end)), (other, (same, start, _)) in pairwise(sorted(history.items(), key=lambda i: i[1])):
        wash = Plant.WASHES.get((shop.colours[name[:4]], shop.colours[other[:4]]), 0) * machine.startswith("Paint")
        assert machine != same or end + timedelta(minutes=wash) <= start
    assert all(history[f"{job}.{k}0"][2] <= history[f"{job}.{k + 1}0"][1] for job in shop.colours for k in (1, 2))
    assert overruns > 10
    assert moves < free / 4


@pytest.fixture
def changed():
    """D is new, C moves in front of B and is no longer late, and B only shifts and becomes late."""
    problem, dues = plant(jobs="ABCD"), {"A": 99, "B": 60, "C": 50, "D": 99}
    return replan(replace(problem, jobs=[replace(j, due=dues[j.name]) for j in problem.jobs]), now=10, move_cost=1)


def test_the_summary_says_what_changed(changed):
    text = " ".join(summary(changed).split())
    assert "1 operation moved (0 to another machine), 1 frozen, 1 only shifted in time, 1 added" in text
    assert "A move had to gain 1 of total_completion" in text
    assert "Became late: B No longer late: C" in text
    assert "B 60 55 66 11 became late C 50 65 46 -19 no longer late D 99 36 new" in text


def test_the_workbook_says_what_changed(changed, tmp_path):
    co.write(changed, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert list(book["Promises"].values)[1:] == [
        ("B", 60, 55, 66, 11, "became late"),
        ("C", 50, 65, 46, -19, "no longer late"),
        ("D", 99, None, 36, None, "new"),
        ("A", 99, 30, 30, None, None),
    ]
    rows = list(book["Changes"].values)[1:]
    assert [row[1] for row in rows] == ["moved", "shifted"]
    assert sorted((row[0], *row[4:]) for row in rows) == [("B", 35, 46, 11), ("C", 55, 36, -19)]
    assert co.read_plan(tmp_path / "plan.xlsx", plant(jobs="ABCD")) == changed.schedule


def test_the_chart_has_a_line_at_now_a_grey_past_and_old_places(changed):
    plain, axes = changed.gantt().axes[0], changed.gantt(old_places=True).axes[0]
    assert [list(line.get_xdata()) for line in axes.lines] == [[10, 10]]
    assert list(axes.collections[1].get_paths()[0].get_extents().intervalx) == [0, 10]
    assert [len(chart.collections[-1].get_paths()) for chart in (plain, axes)] == [0, 1]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_report_of_a_replan_loses_neither_pins_nor_departed_work(tmp_path, suffix):
    problem, out = plant(jobs="BC"), tmp_path / "again.csv"
    plan = [replace(PLAN[0], family="red"), PLAN[1], replace(PLAN[2], pinned=True)]
    co.write(problem, tmp_path / "plant.json")
    co.write(replan(problem, plan, now=30), tmp_path / f"plan.{suffix}")
    assert main(["report", str(tmp_path / "plant.json"), str(tmp_path / f"plan.{suffix}"), "--output", str(out)]) == 0
    rows = csv.DictReader(out.read_text().splitlines())
    assert [[row[column] for column in ("operation", "family", "setup", "past", "pinned")] for row in rows] == [
        ["A", "red", "0", "done", ""],
        ["B", "blue", "5", "", ""],
        ["C", "blue", "0", "", "yes"],
    ]


def test_a_stored_replan_opens_whole(tmp_path):
    result = co.read_result(FIXTURES / "result-v1-replan.json")
    assert [(e.past, e.work, e.follows, e.pinned) for e in result.schedule] == [
        ("running", 20, "red", False),
        (None, None, None, False),
        (None, None, None, True),
    ]
    assert (times(result)[1], list(result.previous[:2]), result.departed[0].family) == (("D", 55, 56), PLAN[:2], "red")
    co.write(result, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (FIXTURES / "result-v1-replan.json").read_text()
