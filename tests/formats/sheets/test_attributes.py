"""Changeovers by several attributes, in tables and in a `Model`."""

from itertools import permutations, product

import numpy as np
import pytest
from reading import minutes, said

import changeover as co

JOBS = "job,colour,width,duration (min)\nA,red,10,30\nB,blue,20,30\nC,red,20,30\n"
SETUPS = "attribute,from,to,duration (min)\ncolour,*,*,40\nwidth,*,*,15\n"


def change(problem, before, after, machine=None):
    family = {operation.name: problem.families.index(operation.family) for operation in problem.operations}
    (entry,) = (own for own in problem.setups if not own.machines or machine in own.machines)
    return minutes(problem, int(entry.matrix[family[before], family[after]]))


def changes(problem):
    return [change(problem, *pair) for pair in ("AB", "AC", "CB")]


def test_times_add_up_unless_only_the_longest_counts(read):
    problem = read(jobs=JOBS, setups=SETUPS)
    assert (changes(problem), problem.families) == ([55, 15, 40], ("red / 10", "blue / 20", "red / 20"))
    assert minutes(problem, co.solve(problem.with_objective("makespan"), "cp").objective[0]) == 145
    assert "setup_attributes=longest" in said(problem)
    assert changes(read(jobs=JOBS, setups=SETUPS, settings={"setup_attributes": "longest"})) == [40, 15, 40]


@pytest.mark.parametrize(
    "tables",
    [
        {"jobs": JOBS.replace("colour,width", "Colour,Width (mm)").replace("C,red,20", "C,RED,20")},
        {"jobs": JOBS.replace("width", "weight"), "setups": SETUPS.replace("width", "Weight")},
        {"jobs": JOBS.replace("colour", "family"), "setups": SETUPS.replace("colour", "")},
        {"setups": "attribute,from,to,duration (min)\ncolour,*,*,40\nwidth,10,20,15\nWidth,20,*,99\n"},
        {
            "jobs": "Auftrag;Farbe;Breite;Dauer (min)\nA;rot;10;30\nB;blau;20;30\nC;rot;20;30\n",
            "setups": "Merkmal;von;nach;Rüstzeit (min)\nFarbe;*;*;40\nBreite;*;*;15\n",
        },
        {
            "jobs": "job,product,duration (min)\nA,P1,30\nB,P2,30\nC,P3,30\n",
            "products": "product,colour,width\nP1,red,10\nP2,blue,20\nP3,red,20\n",
        },
    ],
)
def test_however_the_attributes_are_written(read, tables):
    problem = read(**{"jobs": JOBS, "setups": SETUPS} | tables)
    assert (changes(problem), {job.weight for job in problem.jobs}) == ([55, 15, 40], {1})


def test_each_machine_changes_only_its_own_attributes(read):
    jobs = "job,machine,colour,width,duration (min)\nA,,red,10,30\nB,,blue,20,30\nC,Mixer,green,,30\n"
    setups = "attribute,from,to,duration (min),machine\ncolour,*,*,40,\nwidth,*,*,15,Slitter\nwidth,(start),*,7,Slitter"
    problem = read(jobs=jobs, setups=setups, machines="machine,initial_family\nMixer,Red/-\nSlitter,")
    assert [change(problem, "A", "B", machine) for machine in ("Mixer", "Slitter")] == [40, 55]
    assert problem.machines[0].initial_family == "red / -"
    assert [own.initial is not None and minutes(problem, int(own.initial[0])) for own in problem.setups] == [False, 7]


def test_an_oven_still_keeps_products_apart(read):
    jobs = "job,family,width,duration (min)\nA,x,10,30\nB,y,10,30\n"
    setups, machines = "attribute,from,to,duration (min)\nwidth,*,*,15", "machine,capacity,batching\nOven,2,parallel"
    problem = read(jobs=jobs, setups=setups, machines=machines).with_objective("makespan")
    assert minutes(problem, co.solve(problem, "cp").objective[0]) == 60


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"setups": SETUPS.replace("width", "widht")}, "row 3.*no column for it.*width"),
        ({"setups": SETUPS.replace("width,*,*", "width,10,20")}, "no setup is given from width '20' to '10'"),
        ({"jobs": JOBS.replace("blue,20", "blue,")}, "row 3.*it has no width"),
        ({"machines": "machine,initial_family\nM,red"}, "write it as colour / width"),
        ({"setups": SETUPS + "colour,*,*,41"}, "another time"),
        (
            {
                "setups": SETUPS + "colour,bleu,red,5\ncolour,blue,red,5\ncolour,yelow,red,5",
                "jobs": JOBS + "D,yellow,10,5",
            },
            "yelow",
        ),
        ({"setups": "attribute,from,to,duration (min)\ndark,*,*,40"}, "ignore=attribute"),
    ],
)
def test_what_is_wrong_or_open_is_named(read, tables, message):
    with pytest.raises(co.InputError, match=message):
        read(**{"jobs": JOBS, "setups": SETUPS} | tables)


def test_a_converted_workbook_and_a_replan_keep_the_times(read, tmp_path):
    problem = read(jobs=JOBS, setups=SETUPS)
    co.write(problem, tmp_path / "again.xlsx")
    assert changes(co.read(tmp_path / "again.xlsx")) == [55, 15, 40]
    plan = co.solve(problem.with_objective("makespan"), "cp")
    later = read(jobs=JOBS + "D,green,30,30", setups=SETUPS).with_objective("makespan")
    assert minutes(later, co.replan(later, plan, now=0, move_cost=0, iterations=2000).measures["makespan"]) == 230


@pytest.mark.parametrize(("gone", "setup"), [("green,10", 40), ("red,30", 15), ("green,30", 55), ("black,10", 90)])
def test_a_machine_changes_over_from_a_mix_that_has_left_the_orders(read, tmp_path, gone, setup):
    header, setups = "job,colour,width,duration (min),release (min)\n", SETUPS + "colour,black,*,90"
    co.write(
        co.solve(read(jobs=f"{header}Z,{gone},30,0\nA,red,10,30,200", setups=setups), "cp"), tmp_path / "plan.json"
    )
    today = read(jobs=f"{header}A,red,10,30,0\nB,blue,20,30,900", setups=setups)
    entry = next(
        own for own in co.replan(today, tmp_path / "plan.json", now=30, iterations=100).schedule if own.operation == "A"
    )
    assert minutes(today, entry.start) == 30 + setup


def modelled(mixes, times, **options):
    model = co.Model(objective="total_setup")
    model.add_machine("M")
    for j, (colour, width) in enumerate(mixes):
        model.add_job(f"J{j}", duration=5, attributes={"colour": colour, "width": width})
    model.add_attribute_setups(times, **options)
    return model.build()


@pytest.mark.parametrize("combine", [sum, max])
@pytest.mark.parametrize("seed", range(12))
def test_tables_and_models_equal_a_brute_force(read, seed, combine):
    rng, names = np.random.default_rng(seed), {"colour": ("red", "blue", "green"), "width": (10, 20, 35)}
    mixes = [tuple(own[rng.integers(3)] for own in names.values()) for _ in range(5)]
    times = {
        name: {("*", "*"): int(rng.integers(50))}
        | {pair: int(rng.integers(50)) for pair in product(own, own) if rng.random() < 0.4}
        for name, own in names.items()
    }

    def time(before, after):
        pairs = zip(times.values(), before, after, strict=True)
        return combine(own.get((a, b), own["*", "*"] * (a != b)) for own, a, b in pairs)

    least, how = (
        min(sum(map(time, order, order[1:])) for order in permutations(mixes)),
        "sum" if combine is sum else "longest",
    )
    jobs = "job,colour,width,duration\n" + "".join(f"J{j},{a},{b},5\n" for j, (a, b) in enumerate(mixes))
    rows = "".join(f"{name},{a},{b},{own}\n" for name in times for (a, b), own in times[name].items())
    settings = {"setup_attributes": how, "objective": "total_setup"}
    tabled = read(jobs=jobs, setups="attribute,from,to,duration\n" + rows, settings=settings)
    for problem in (tabled, modelled(mixes, times, combine=how)):
        family = {o.name: problem.families.index(o.family) for o in problem.operations}
        at = [family[f"J{j}"] for j in range(5)]
        assert problem.setups[0].matrix[np.ix_(at, at)].tolist() == [[time(a, b) for b in mixes] for a in mixes]
        assert co.solve(problem, "cp").objective[0] <= least


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ({"colour": {("red", "blue"): 5}}, {}, "from colour 'blue' to 'red'"),
        ({"depth": 5}, {}, "'J0' lacks the attribute 'depth'"),
        ({"colour": -1}, {}, "attribute 'colour'"),
        ({"colour": {"red": 1}}, {}, "no pair"),
        ({"colour": 5}, {"combine": "max"}, "longest"),
        ({"colour": 5}, {"machines": "N"}, "'N'"),
    ],
)
def test_a_model_names_what_is_wrong(times, options, message):
    with pytest.raises(co.InputError, match=message):
        modelled([("red", 1), ("blue", 2)], times, **options)
