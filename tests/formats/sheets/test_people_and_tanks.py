"""Skills, choices, modes, tanks, outside work and restricted changeovers, as planners write them."""

from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from reading import START, asked, best, errors, minutes, questions, said, work
from staffed import staffed_problem
from support import ORDERS

import changeover as co
from changeover.core.schedules.schedule import bare

TWO = "job,machine,duration (h)\nA,Lathe,2\nB,Mill,2\n"


def needs(problem):
    return [(dict(own.uses), own.one_of) for own in problem.operations]


@pytest.mark.parametrize(
    ("header", "cell", "uses", "one_of"),
    [
        ("operator", "Ann or Bo", {}, (("Ann", "Bo"),)),
        ("Bediener", "Ann oder Bo", {}, (("Ann", "Bo"),)),
        ("needs", "Mould 7; Ann OR Bo or Cy", {"Mould 7": 1}, (("Ann", "Bo", "Cy"),)),
        ("needs", "Ann or Bo, Mould 7 or Mould 8", {}, (("Ann", "Bo"), ("Mould 7", "Mould 8"))),
        ("needs", "Mould 7 + (Ann or Bo)", {"Mould 7": 1}, (("Ann", "Bo"),)),
        ("needs", "Ann or ann", {"Ann": 1}, ()),
        ("one of", "Ann, Bo or Cy", {}, (("Ann", "Bo", "Cy"),)),
        ("Possible moulds", "M7; M8", {}, (("M7", "M8"),)),
    ],
)
def test_a_cell_leaves_a_choice(read, header, cell, uses, one_of):
    assert needs(read(f'job,duration,{header}\nA,1,"{cell}"\n')) == [(uses, one_of)]


def test_a_slash_leaves_a_choice_between_listed_people(read):
    problem = read(jobs="job,duration,needs\nA,1,Ann / Bo\n", resources="resource\nAnn\nBo\n")
    assert needs(problem) == [({}, (("Ann", "Bo"),))]


@pytest.mark.parametrize(("header", "cell"), [("needs", "Ann, Bo or Cy"), ("operator", "Ann, Bo, Cy")])
def test_commas_may_mean_all_or_one(read, header, cell):
    text = f'job,duration,{header}\nA,1,"{cell}"\n'
    assert f"one_of={header}" in asked(read, text)
    assert needs(read(text, columns={"one_of": header})) == [({}, (("Ann", "Bo", "Cy"),))]
    assert "Ann" in read(text, columns={"needs": header}).operations[0].uses


def test_a_choice_of_amounts_is_refused(read):
    assert "a row for each way" in errors(read, "job,duration,needs\nA,1,2 fitters or Ann\n")


@pytest.mark.parametrize(
    "tables",
    [
        {"skills": "person,Lathe,Mill\nAnn,x,\nBo,x,x\nCy,,x\n"},
        {"skills": ",Lathe,Mill\nAnn,yes,no\nBo,yes,yes\nCy,no,yes\n"},
        {"skills": "name,Lathe,Mill\nAnn,1,0\nBo,1,1\nCy,0,1\n"},
        {"skills": "name,Lathe,Mill\nAnn,\u2713,-\nBo,\u2713,\u2713\nCy,-,\u2713\n"},
        {"skills": "machine,Ann,Bo,Cy\nLathe,x,x,\nMill,,x,x\n"},
        {"skills": ",Ann,Bo,Cy\nLathe,x,x,\nMill,,x,x\n"},
        {"skills": "operator,skill\nAnn,Lathe\nBo,Lathe\nBo,Mill\nCy,Mill\n"},
        {"skills": "operator,machine\nAnn,Lathe\nBo,Lathe\nBo,Mill\nCy,Mill\n"},
        {"staff": "name,skills\nAnn,Lathe\nBo,Lathe; Mill\nCy,Mill\n"},
        {"staff": "name,Lathe,Mill\nAnn,x,\nBo,x,x\nCy,,x\n"},
    ],
)
def test_skills_say_who_can_run_a_machine(read, tables):
    assert needs(read(jobs=TWO, **tables)) == [({}, (("Ann", "Bo"),)), ({}, (("Bo", "Cy"),))]


def test_levels_of_skill_are_asked_about(read):
    tables = {"jobs": TWO, "skills": "person,Lathe,Mill\nAnn,3,1\nBo,2,4\n"}
    assert "least_level" in asked(read, **tables)
    assert needs(read(**tables, settings={"least_level": 2})) == [({}, (("Ann", "Bo"),)), ({"Bo": 1}, ())]


def test_a_step_needs_a_skill_by_its_name(read):
    skills = "person,welding,painting\nAnn,x,\nBo,x,x\nCy,x,\n"
    problem = read(jobs="job,duration,skill\nA,1,2 welding\nB,1,Painting\n", skills=skills)
    assert needs(problem) == [({}, (("Ann", "Bo", "Cy"),) * 2), ({"Bo": 1}, ())]
    assert "'welding'" in errors(read, jobs="job,duration,skill\nA,1,weldng\n", skills=skills)


@pytest.mark.parametrize("jobs", [TWO, "job,duration,needs\nA,1,Mill\n"])
def test_a_skill_that_nobody_has_is_named(read, jobs):
    assert "nobody has the skill 'Mill'" in errors(read, jobs=jobs, skills="person,Lathe,Mill\nAnn,x,\nBo,x,\n")


def test_skills_that_nothing_needs_are_a_question(read):
    assert "'turning'" in asked(read, jobs=TWO, skills="person,turning\nAnn,x\n")


def test_a_step_that_names_its_person_needs_no_second_one(read):
    problem = read(jobs="job,machine,duration,operator\nA,Lathe,2,Bo\n", skills="person,Lathe\nAnn,x\nBo,x\n")
    assert needs(problem) == [({"Bo": 1}, ())]


def test_machines_with_other_people_are_modes(read):
    problem = read(jobs='job,machine,duration\nA,"Lathe, Mill",2\n', skills="name,Lathe,Mill\nAnn,x,\nBo,x,x\nCy,,x\n")
    assert [(mode.duration, mode.one_of) for mode in problem.operations[0].modes] == [
        ({"Lathe": 2}, (("Ann", "Bo"),)),
        ({"Mill": 2}, (("Bo", "Cy"),)),
    ]


def test_rows_with_other_people_are_a_choice_or_modes(read):
    rows = "job,step,duration,machine,needs,cost\nA,1,2,Lathe,Ann,\nA,1,{},Lathe,Bo,{}\n"
    assert needs(read(rows.format(2, ""))) == [({}, (("Ann", "Bo"),))]
    assert needs(read(rows.format(2, ""), settings={"repeated_needs": "all"})) == [({"Ann": 1, "Bo": 1}, ())]
    modes = read(rows.format(1, 7), columns={"cost": "cost"}).operations[0].modes
    assert [(own.duration, dict(own.uses), own.cost) for own in modes] == [
        ({"Lathe": 2}, {"Ann": 1}, 0),
        ({"Lathe": 1}, {"Bo": 1}, 7),
    ]


def test_a_column_of_modes_tells_rows_apart(read):
    rows = "job,step,duration,machine,mode\nA,1,2,Lathe,slow\nA,1,1,Lathe,fast\n"
    assert [mode.duration for mode in read(rows).operations[0].modes] == [{"Lathe": 2}, {"Lathe": 1}]
    assert "stands in row 2 too" in errors(read, rows.replace("fast", "slow"))


def test_each_person_has_shifts_and_holidays(read):
    tables = {
        "jobs": "job,machine,duration (h),pausable\nA,Lathe,10,yes\n",
        "skills": "name,Lathe\nAnn,x\nBo,x\n",
        "shifts": "operator,day,start,end\nAnn,Mon-Fri,06:00,14:00\nBo,Mon-Fri,14:00,22:00\n",
    }
    assert best(read(**tables, settings=START)) == 26
    assert best(read(**tables, downtime="person,start,end\nAnn,2027-03-02,2027-03-05\n", settings=START)) == 34


def test_work_may_be_said_not_to_pause_for_a_crew(read):
    crew = "resource,day,start,end,pauses\nAnn,Mon-Fri,06:00,14:00,{}\n"
    jobs = "job,duration (h),needs\nA,1,Ann\n"
    found = [read(jobs=jobs, resources=crew.format(cell), settings=START).resources[0].pauses for cell in ("", "no")]
    assert found == [True, False]


ROUTES = "job,step,machine,duration (h)\nA,1,Tank,2\nA,2,Filler,3\nB,1,Tank,2\nB,2,Filler,3\n"


@pytest.mark.parametrize(("cell", "hours"), [("next step ends", 10), ("Next step starts", 8), ("", 8)])
def test_a_tank_holds_all_its_lots(read, cell, hours):
    problem = read(jobs=ROUTES, machines=f"machine,held until\nTank,{cell}\nFiller,\n")
    assert (best(problem), bool(problem.operations[0].held_until)) == (hours, bool(cell))


def test_held_until_must_say_until_when(read):
    assert "next step ends" in errors(read, "job,duration,held until\nA,1,yes\n")
    assert questions(read, "job,duration (h),held until\nA,1,2027-03-04\n", settings=START)[0].ignoring


def test_a_step_keeps_the_machine_of_another(read):
    rows = 'job,step,machines,duration,same machine as\nA,10,"T1, T2",1,\nA,20,"T1, T2",1,{}\nB,20,T2,1,A\n'
    assert [own.same_machine_as for own in read(rows.format(10)).operations] == [None, "A.10", "A.20"]
    assert "'30' is no step" in errors(read, rows.format(30))


OUTSIDE = "job,step,machine,duration,subcontract\nA,1,Lathe,4 h,no\nA,2,Plater,{},yes\nB,1,,1 h,no\n"
DAYS = "day,start,end,machine\nMon-Fri,06:00,14:00,\n"


@pytest.mark.parametrize(
    ("cell", "shifts", "back"),
    [
        ("3 days", "", "2027-03-07 10:00"),
        ("72 h", "", "2027-03-07 10:00"),
        ("3 working days", "", "2027-03-09 10:00"),
        ("3 Arbeitstage", "Mon-Fri,08:00,17:00,Plater\n", "2027-03-09 10:00"),
        ("3 days", "Mon-Sat,08:00,17:00,Plater\n", "2027-03-08 10:00"),
    ],
)
def test_an_outside_shop_keeps_its_own_hours(read, cell, shifts, back):
    problem = read(jobs=OUTSIDE.format(cell), shifts=DAYS + shifts, settings={"start": "2027-03-04 06:00"})
    (entry,) = (own for own in co.solve(problem, "cp", workers=1).schedule if own.machine == "Plater")
    assert problem.clock.moment(entry.end) == datetime.fromisoformat(back)
    assert work(problem)["B.1"] == {"Lathe": 60}


def test_our_holidays_do_not_stop_an_outside_shop(read):
    problem = read(jobs=OUTSIDE.format("1 h"), downtime="start,end\n2027-03-02,2027-03-02\n", settings=START)
    assert [bool(machine.downtime) for machine in problem.machines] == [True, False]


@pytest.mark.parametrize(
    ("row", "message"), [("C,1,Plater,1 h,no", "is our own elsewhere"), ("C,1,,1 h,yes", "name who does it")]
)
def test_outside_work_needs_a_shop_of_its_own(read, row, message):
    assert message in errors(read, f"{OUTSIDE.format('1 h')}{row}\n")


def test_working_days_are_no_wait_on_the_clock(read):
    assert "no length of time" in errors(read, "job,step,duration,min_wait\nA,1,1 h,2 working days\nA,2,1 h,\n")


FAMILIES = "job,family,duration\nA,nut,1\nB,plain,1\n"


@pytest.mark.parametrize(
    "setups",
    [
        "from,nut,plain\nnut,x,x\nplain,2,x\n",
        "from,nut,plain\nnut,-,not allowed\nplain,2,-\n",
        "from,to,duration\nnut,plain,X\nplain,nut,2\nnut,nut,x\n",
        "from,to,duration\nnut,*,forbidden\n*,*,2\n",
    ],
)
def test_a_changeover_is_forbidden(read, setups):
    (entry,) = read(jobs=FAMILIES, setups=setups).setups
    assert (entry.forbidden.tolist(), entry.matrix[:, 0].tolist()) == ([[False, True], [False, False]], [0, 2])


def test_families_that_cannot_share_their_machine_are_named(read):
    message = errors(read, jobs=FAMILIES, setups="from,nut,plain\nnut,0,X\nplain,X,0\n")
    assert all(word in message for word in ("no allowed changeovers", "'nut'", "'plain'"))


def test_attributes_forbid_and_cost_and_may_be_none(read):
    problem = read(
        jobs="job,colour,allergen,duration\nA,red,nuts,1\nB,white,None,1\n",
        setups="attribute,from,to,duration,cost\ncolour,*,*,5,1.5\nallergen,nuts,None,X,\nallergen,None,nuts,2,10\n",
    )
    (entry,) = problem.setups
    assert (entry.forbidden.tolist(), entry.matrix[1, 0]) == ([[False, True], [False, False]], 7)
    assert best(problem, "total_cost") == 11.5


@pytest.mark.parametrize(
    "way",
    [
        {"machines": "machine,setup pausable\nM,no\n"},
        {"settings": {"setup_pausable": "no"}},
        {"setups": "from,to,duration,pausable\n*,*,2,no\n"},
    ],
)
def test_changeovers_that_cannot_pause(read, way):
    assert not read(**{"jobs": FAMILIES, "setups": "from,to,duration\n*,*,2\n"} | way).setups[0].pausable


def test_a_changeover_that_fits_no_shift_is_named(read):
    setups = "from,to,duration (h),pausable\n*,*,10,no\n"
    problem = read(jobs=FAMILIES.replace("duration", "duration (h)"), setups=setups, shifts=DAYS, settings=START)
    with pytest.raises(co.InputError, match="where a changeover cannot pause"):
        co.solve(problem, "greedy")


def test_a_changeover_needs_one_of_several(read):
    problem = read(jobs=FAMILIES, setups="from,to,duration\n*,*,2\n", machines="machine,setup needs\nM,Ann or Bo\n")
    assert problem.setups[0].one_of == (("Ann", "Bo"),)


def in_chains(seed):
    """A workbook has no operations that serve several jobs."""
    while True:
        problem = staffed_problem(seed := seed + 1000, 8, 3)
        steps = [
            replace(own, jobs=(f"J{o // 2}",), after=(f"O{o - 1}",) * (o % 2), lags={}, progress=None)
            for o, own in enumerate(problem.operations)
        ]
        jobs = [replace(problem.jobs[0], name=f"J{j}", deadline=None, rejection_cost=None) for j in range(4)]
        try:
            return replace(problem, jobs=jobs, operations=steps)
        except co.InputError:
            continue


@pytest.mark.parametrize("seed", range(80))
def test_a_workbook_and_a_plan_keep_every_rule(seed, tmp_path):
    co.write(problem := in_chains(seed), tmp_path / "problem.xlsx")
    again = co.read(tmp_path / "problem.xlsx")
    for first, second in ((problem, again), (again, problem)):
        result = co.solve(first, "search", iterations=500, workers=1)
        verdict = co.check(second, result.schedule)
        assert (verdict.objective, verdict.ok) == (co.check(first, result.schedule).objective, not result.violations)
    for name in ("plan.xlsx", "plan.csv", "plan.json"):
        co.write(result, tmp_path / name)
        plan = co.read_plan(tmp_path / name, again)
        assert {(e.operation, e.start, e.end, e.way) for e in plan} == {
            (e.operation, e.start, e.end, e.way) for e in result.schedule
        }
        assert co.check(again, plan).ok == (not result.violations)


def test_a_planner_changes_the_person_in_a_plan(read, tmp_path):
    problem = read("job,step,duration,machine,needs\nA,1,2,Lathe,Ann\nA,1,3,Lathe,Bo\nB,1,2,Mill,Cy or Di\n")
    rows = "operation,machine,start,with\nA.1,Lathe,0,{}\nB.1,Mill,0,{}\n"
    (path := tmp_path / "plan.csv").write_text(rows.format("bo", "Di"))
    assert [(e.end, e.mode, e.chosen) for e in map(bare, co.read_plan(path, problem))] == [
        (3, 1, ()),
        (2, None, ("Di",)),
    ]
    path.write_text(rows.format("", "Ann"))
    assert [violation.rule for violation in co.check(problem, co.read_plan(path, problem)).violations][:1] == ["choice"]
    path.write_text(rows.format("Anne", ""))
    assert "'Ann'" in errors(co.read_plan, path, problem)


def test_the_dairy_never_refills_a_tank_that_is_not_empty(tmp_path):
    problem = co.read(ORDERS.with_name("dairy.xlsx"))
    assert "ignored" not in said(problem)
    result = co.solve(problem, "search", iterations=100_000, workers=1)
    assert result.status == "feasible"
    entries = {entry.operation: entry for entry in result.schedule}
    for tank in (f"Tank {number}" for number in range(1, 6)):
        lots = [entry for entry in result.schedule if entry.machine == tank]
        emptied = [entries[lot.operation.replace(".20", ".30")].end for lot in lots]
        assert all(end <= lot.setup_start for end, lot in zip(emptied, lots[1:], strict=False))
    co.write(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    tasks = [row for name in book.sheetnames if name.startswith("For ") for row in list(book[name].values)[1:]]
    assert sorted(row[3] for row in tasks if row[2] == "work") == sorted(name for name in entries if name[-2] in "13")
    sent = list(book["Outside work"].values)[1:]
    assert {row[1] for row in sent} == {name for name in entries if name.endswith(".40")}
    assert all(minutes(problem, entries[row[1]].end - entries[row[1]].start) >= 48 * 60 for row in sent)
    assert co.check(problem, co.read_plan(tmp_path / "plan.xlsx", problem)).ok
