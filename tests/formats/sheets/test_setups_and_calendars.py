from datetime import datetime

import pytest
from reading import START, asked, best, errors, minutes, said

import changeover as co

JOBS = "job,family,duration (h)\nA,cream,1\nB,navy,1\n"


def changes(problem):
    """From the first family to the second, and back."""
    matrix = problem.setups[0].matrix
    return minutes(problem, int(matrix[0, 1])), minutes(problem, int(matrix[1, 0]))


@pytest.mark.parametrize(
    "setups",
    [
        "from \\ to (min),cream,navy\ncream,0,5\nnavy,40,0",
        "To / From (min),cream,navy\ncream,0,40\nnavy,5,0",
        "nach \\ von (min),cream,navy\ncream,0,40\nnavy,5,0",
        "from \u2192 to \u2193 (min),cream,navy\ncream,0,40\nnavy,5,0",
        "Changeovers (min)\n,From\n,cream,navy\ncream,0,40\nnavy,5,0",
        "Changeovers (min)\n,,To\n,,cream,navy\nFrom,cream,0,5\n,navy,40,0",
        "to_family,from_family,changeover_minutes\nnavy,cream,5\ncream,navy,40",
        "Von,Nach,Rüstzeit (min)\ncream,navy,5\nnavy,cream,40",
        "Produit précédent;Produit suivant;Durée (mn)\ncream;navy;5\nnavy;cream;40",
        "family,setup time (min)\nnavy,5\ncream,40",
    ],
)
def test_which_way_a_changeover_runs(read, setups):
    assert changes(read(jobs=JOBS, setups=setups)) == (5, 40)


def test_a_matrix_that_does_not_say_has_from_down_its_side(read):
    setups = "(min),cream,navy\ncream,0,5\nnavy,40,0"
    assert "matrix_rows=to" in said(read(jobs=JOBS, setups=setups))
    assert changes(read(jobs=JOBS, setups=setups, settings={"matrix_rows": "to"})) == (40, 5)


def test_families_may_be_letters_that_are_words(read):
    assert changes(read(jobs="job,family,duration\nX,A,1\nY,B,1", setups="from,A,B\nA,0,2\nB,3,0")) == (2, 3)


@pytest.mark.parametrize(
    "setups",
    [
        "from_sku,to_sku,minutes\n11,12,5\n12,11,40",
        "from_name,to_name,minutes\nCola,Lime,5\nLime,Cola,40",
        "from_id,from_product_name,to_id,to_product_name,minutes\n11,Cola,12,Lime,5\n12,Lime,11,Cola,40",
        "from_job,to_job,minutes\nA,B,5\nB,A,40",
    ],
)
def test_changeovers_go_by_the_column_that_they_name(read, setups):
    jobs = "order,family,sku,product_name,hours\nA,soda,11,Cola,1\nB,soda,12,Lime,1"
    assert changes(read(jobs=jobs, changeovers=setups)) == (5, 40)


def test_a_table_of_products_gives_their_families(read):
    problem = read(
        orders="order,sku,hours\nA,11,1\nB,12,1",
        products="sku,name,family,weight\n11,Cola,dark,900\n12,Lime,clear,5\n13,Root,dark,1",
        machines="machine,current product\nL1,13",
        changeovers="from,to,minutes\ndark,clear,40\nclear,dark,5",
    )
    assert (changes(problem), problem.machines[0].initial_family, problem.jobs[0].weight) == ((40, 5), "dark", 1)


@pytest.mark.parametrize(("jobs", "named"), [(JOBS, "crem"), (JOBS, "craem")])
def test_a_family_that_is_nearly_another(read, jobs, named):
    assert "one family?" in asked(read, jobs=jobs, setups=f"from,to,minutes\n{named},navy,90\n*,*,10")


def test_setups_that_dwarf_the_durations(read):
    matrix = "from{},cream,navy\ncream,0,15\nnavy,30,0"
    assert "setup_unit=minutes" in asked(read, jobs=JOBS, setups=matrix.format(""))
    assert "setup_unit=minutes" in asked(read, jobs=JOBS, setups=matrix.format(""), settings={"unit": "hours"})
    assert changes(read(jobs=JOBS, setups=matrix.format(" (min)"))) == (15, 30)


def ends(read, hours, **tables):
    """When a job that may pause is done."""
    problem = read(jobs=f"job,duration (h),pausable\nA,{hours},yes", settings=START, **tables)
    return problem.clock.moment(co.solve(problem, "greedy").measures["makespan"])


def march(day, hour):
    return datetime(2027, 3, day, hour)


@pytest.mark.parametrize(
    "calendar",
    [
        "date,shift_start,shift_end\n2027-03-01,07:00,12:00\n2027-03-04,07:00,12:00",
        "Tag;von;bis\n01.03.2027;7 Uhr;12 Uhr\n02.03.2027;;\n04.03.2027;07:00;12:00",
        "start,end\n2027-03-01 07:00,2027-03-01 12:00\n2027-03-04 07:00,2027-03-04 12:00",
        "date,weekday,start,end,working\n2027-03-01,Mon,7,12,1\n2027-03-02,Tue,7,12,0\n2027-03-04,Thu,7,12,1",
        'days,valid from,valid to,start,end\n"Mon, Thu",2027-03-01,2027-03-05,07:00,12:00',
    ],
)
def test_shifts_by_date(read, calendar):
    assert ends(read, 8, calendar=calendar) == march(4, 10)
    assert ends(read, 17, calendar=calendar) == march(11, 9)  # The last seven days repeat.


WEEK = "day,start,end\nMon-Fri,06:00,14:00\n"
EXCEPTIONS = WEEK + "2027-03-02,,\n2027-03-03,06:00,08:00\n2027-03-06,22:00,02:00"


def test_a_date_takes_the_place_of_its_weekday(read):
    assert [ends(read, hours, shifts=EXCEPTIONS) for hours in (9, 11, 29, 31)] == [
        march(3, 7),
        march(4, 7),
        march(7, 1),
        march(8, 7),
    ]


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_shifts_by_date_are_saved_whole(read, tmp_path, suffix):
    problem = read(jobs="job,duration (h),pausable\nA,70,yes", shifts=EXCEPTIONS, settings=START)
    co.write(problem, tmp_path / f"p{suffix}")
    again = co.read(tmp_path / f"p{suffix}")
    assert (again.machines, again.shifts) == (problem.machines, problem.shifts)


@pytest.mark.parametrize(
    "tables",
    [
        {"downtime": "machine,start,end\n,2027-03-02,"},
        {"holidays": "date,name\n2027-03-02,Founders' day"},
        {"downtime": "start,duration (h)\n2027-03-02 06:00,8"},
        {"maintenance": "date,from,to\n2027-03-01,22:00,14:00"},
        {
            "downtime": "start,end\n2027-03-02 06:00,2027-03-02 09:00",
            "breakdowns": "start,end\n2027-03-02 09:00,2027-03-02",
        },
        {"calendar": "date,open\n2027-03-02,no\n2027-03-03,yes"},
    ],
)
def test_a_day_off(read, tables):
    assert ends(read, 9, shifts=WEEK, **tables) == march(3, 7)


def test_a_stop_whose_end_is_not_understood(read):
    assert "it is empty" in errors(ends, read, 1, downtime="start,end\n2027-03-02 06:00,")
    assert '--column "end=back on"' in errors(ends, read, 1, downtime="start,back on\n2027-03-02,2027-03-05")


PLANT = {
    "jobs": "job,family,machine,duration (h)\nA,cream,Saw,1\nB,navy,Saw,9",
    "setups": "from,to,minutes\ncream,navy,5\nnavy,cream,40",
    "machines": "machine,available from\nSaw,2027-03-01 09:00",
    "downtime": "machine,start,end,reason\nSaw,2027-03-01 11:00,2027-03-01 12:00,oil",
    "shifts": "day,start,end\nMon-Fri,06:00,22:00",
    "settings_": "start,2027-03-01 06:00",
}


def test_tables_are_known_by_their_columns(read, tmp_path):
    numbered = read(**{f"Sheet{k}": text for k, text in enumerate(PLANT.values())})
    assert numbered == read(**PLANT)
    assert best(numbered) == 15  # B may not pause, and so runs from the end of the stop.


def test_a_table_can_be_named_or_left_out(read):
    tables = {"jobs": "job,duration (h)\nA,4", "list": "start,end\n2027-03-01 06:00,2027-03-01 10:00"}
    assert "table=shifts=list" in asked(read, **tables, settings=START)
    assert best(read(**tables, settings=START | {"table": "downtime=list"})) == 8
    assert best(read(**tables, settings=START | {"table": "shifts=list"})) == 4
    assert not read(**tables, settings=START | {"table.downtime": "none"}).machines[0].downtime
    assert not read(**tables, settings=START | {"table.ignore": "list"}).machines[0].downtime


def test_an_old_copy_is_not_taken_for_a_table(read):
    assert not read(jobs=JOBS, **{"setups old": PLANT["setups"]}).setups
