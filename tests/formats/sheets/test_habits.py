"""A random plant, written in a random mix of people's habits, must come back as it was, or raise a question."""

import csv
import random
from collections import Counter
from datetime import datetime, timedelta

import pytest
import xlsxwriter
from reading import dues, minutes, work

import changeover as co

START = datetime(2027, 3, 1, 6)
MACHINES = (
    ["M1", "M2", "M3", "M4"],
    ["Saw", "Mill", "Press", "Oven"],
    ["1", "2", "3", "4"],
    ["Säge 1", "Säge 2", "Ofen", "CNC"],
)
FAMILIES = ["cream", "navy", "olive"]
WORDS = {
    "job": ["job", "Order No.", "work_order_id", "Auftrag", "N° OF", "Pedido", "Commessa", "Ordernummer"],
    "step": ["step", "Op Seq", "Operation", "sequence", "Vorgang", "Étape", "Fase", "VORNR"],
    "machines": ["machines", "Work Centre", "eligible_machines", "Arbeitsplatz", "Máquina", "Macchina"],
    "family": ["family", "part_family", "SKU", "Artikel", "Famille", "Produto"],
    "due": ["due", "Delivery Date", "promised_date", "Liefertermin", "Échéance", "Scadenza", "Prazo"],
    "weight": ["weight", "importance", "Gewichtung"],
    "quantity": ["Qty", "quantity", "Menge", "Cantidad"],
    "duration": ["duration ({})", "Duration [{}]", "duration_{}", "Dauer in {}", "Durée ({})", "Duur ({})"],
    "piece": ["{}/pc", "Time per unit ({})", "Stückzeit ({})", "Tempo ciclo ({})"],
    "setup": ["Setup Time ({})", "setup_{}", "Rüstzeit ({})"],
    "total": ["Total", "Grand Total", "Summe", "Totale"],
    "days": ["Mon-Fri", "Mo-Fr", "lun-ven", "lunes a viernes", "ma t/m vr", "weekdays"],
}
UNITS = {1: ["min", "minutes", "Minuten"], 60: ["h", "hrs", "Std", "ore"]}
TITLES = {
    "orders": ["orders", "Aufträge", "Export A"],
    "operations": ["operations", "routing", "Export B"],
    "setups": ["setups", "Changeovers", "Rüstzeiten", "Sheet7"],
    "shifts": ["shifts", "Turnos", "Sheet8"],
}


def random_plant(rng):
    machines, jobs = rng.choice(MACHINES), []
    for number in rng.sample(range(100, 999), rng.randint(3, 7)):
        steps = [
            {
                "machines": rng.sample(machines, rng.choice([1, 1, 2])),
                "piece": 3 * rng.randint(1, 5),
                "setup": 15 * rng.randint(0, 3),
            }
            for _ in range(rng.randint(2, 4))
        ]
        job = {
            "name": rng.choice(["{}", "WO-{}", "00{}"]).format(number),
            "family": rng.choice(FAMILIES),
            "steps": steps,
        }
        job |= {"quantity": 5 * rng.randint(1, 4), "day": rng.randint(1, 25), "weight": rng.choice([1, 1, 2, 1.5])}
        jobs.append(job)
    return jobs, {(f, g): 15 * rng.randint(1, 6) * (f != g) for f in FAMILIES for g in FAMILIES}


def length(job, step):
    return step["setup"] + job["quantity"] * step["piece"]


class Habits:
    def __init__(self, rng):
        self.rng, self.is_workbook = rng, rng.random() < 0.5
        self.words = {name: rng.choice(words) for name, words in WORDS.items()}
        self.scale = rng.choice(list(UNITS))
        self.unit = rng.choice(UNITS[self.scale])
        self.delimiter = rng.choice(",;\t")
        self.comma = self.delimiter == ";" and not self.is_workbook
        self.date = rng.choice(
            ["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%m/%d/%Y", None if self.is_workbook else "%Y/%m/%d"]
        )
        self.list = rng.choice(
            [", ".join, "|".join, " / ".join, " or ".join, str, lambda names: f"[{', '.join(names)}]"]
        )
        self.step = rng.choice(
            [
                lambda k: k + 1,
                lambda k: f"{10 * k + 10:04}",
                lambda k: f"Op{k + 9}",
                ["10", "10A", "20", "20A"].__getitem__,
            ]
        )
        for habit in ("per_piece", "two_tables", "shuffled", "totals", "title", "merged", "matrix", "turned"):
            setattr(self, habit, rng.random() < 0.5)

    def number(self, value):
        return value if self.is_workbook else f"{value:g}".replace(".", "," if self.comma else ".")

    def header(self, name):
        return self.words[name].format(self.unit)

    def of_job(self, job):
        day = START.date() + timedelta(job["day"])
        cells = {"family": job["family"], "due": day.strftime(self.date) if self.date else day}
        return cells | {"weight": self.number(job["weight"]), "quantity": job["quantity"]}

    def of_step(self, job, k, step):
        times = {"piece": step["piece"], "setup": step["setup"]} if self.per_piece else {"duration": length(job, step)}
        cells = {"step": self.step(k), "machines": self.list(step["machines"])}
        return cells | {name: self.number(value / self.scale) for name, value in times.items()}

    def table(self, records):
        names = list(records[0])
        self.rng.shuffle(names)
        rows = [
            [self.header(name) for name in names] + ["Customer"],
            *([one.get(name) for name in names] + ["Acme"] for one in records),
        ]
        if self.totals and "duration" in names:
            rows.append(
                [
                    self.words["total"] if name == "job" else self.number(9) if name == "duration" else None
                    for name in names
                ]
            )
        return [["Open orders, week 9"], [], *rows] if self.title else rows

    def tables(self, jobs, setups):
        steps = [
            {"job": job["name"]} | self.of_step(job, k, step) | ({} if self.two_tables else self.of_job(job))
            for job in jobs
            for k, step in enumerate(job["steps"])
        ]
        if self.shuffled:
            self.rng.shuffle(steps)
        tables = {"orders": self.table(steps)}
        if self.two_tables:
            tables = {
                "orders": self.table([{"job": job["name"]} | self.of_job(job) for job in jobs]),
                "operations": tables["orders"],
            }
        times = {pair[:: -1 if self.turned else 1]: time for pair, time in setups.items()}
        sides = ["to", "from"] if self.turned else ["from", "to"]
        if self.matrix:
            tables["setups"] = [
                ["{} \\ {} (min)".format(*sides), *FAMILIES],
                *([f, *(times[f, g] for g in FAMILIES)] for f in FAMILIES),
            ]
        else:
            tables["setups"] = [
                [f"{side}_product" for side in sides] + ["changeover_minutes"],
                *([*pair, time] for pair, time in times.items()),
            ]
        tables["shifts"] = [["day", "start", "end"], [self.words["days"], "06:00", "22:00"]]
        return {self.rng.choice(TITLES[name]): rows for name, rows in tables.items()}

    def save(self, tables, folder):
        if not self.is_workbook:
            encoding = self.rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
            for title, rows in tables.items():
                with (folder / f"{title}.csv").open("w", encoding=encoding, newline="") as file:
                    csv.writer(file, delimiter=self.delimiter).writerows(rows)
            return folder
        with xlsxwriter.Workbook(folder / "plant.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
            for title, rows in tables.items():
                sheet = book.add_worksheet(title)
                for r, row in enumerate(rows):
                    sheet.write_row(r, 0, row)
                for r, c, count in runs(rows) if self.merged else ():
                    sheet.merge_range(r, c, r + count - 1, c, rows[r][c], book.add_format())
        return folder / "plant.xlsx"


def runs(rows):
    """Where a text stands in several rows on end."""
    for c in range(max(map(len, rows))):
        column, r = [row[c] if c < len(row) else None for row in rows], 0
        while r < len(column):
            count = next((n for n in range(1, len(column) - r) if column[r + n] != column[r]), len(column) - r)
            if count > 1 and isinstance(column[r], str):
                yield r, c, count
            r += count


def outcome(seed, folder):
    rng = random.Random(seed)
    (jobs, setups), habits = random_plant(rng), Habits(rng)
    path = habits.save(habits.tables(jobs, setups), folder)
    try:
        # A setup in each row beside a table of setups is always a question. Here both count.
        problem = co.read(
            path, settings={"start": START}, columns={"setup": habits.header("setup")} if habits.per_piece else None
        )
    except co.QuestionError:
        return "asked"
    times, operations = work(problem), {o.name: o for o in problem.operations}
    due = dict(zip((job.name for job in problem.jobs), dues(problem), strict=True))
    weight = {job.name: problem.clock.weight(job.weight) for job in problem.jobs}
    assert len(operations) == sum(len(job["steps"]) for job in jobs)
    for job in jobs:
        names = [f"{job['name']}.{habits.step(k)}" for k in range(len(job["steps"]))]
        assert [times[name] for name in names] == [
            dict.fromkeys(step["machines"], length(job, step)) for step in job["steps"]
        ]
        assert [operations[name].after for name in names] == [(), *((name,) for name in names[:-1])]
        assert {operations[name].family for name in names} == {job["family"]}
        assert (due[job["name"]], weight[job["name"]]) == (job["day"] * 1440 + 18 * 60, job["weight"])
    for f, before in enumerate(problem.families):
        for g, after in enumerate(problem.families):
            assert minutes(problem, int(problem.setups[0].matrix[f, g])) == setups[before, after]
    assert set(problem.shifts.weeks.values()) == {tuple((86400 * day + 21600, 86400 * day + 79200) for day in range(5))}
    return "read"


@pytest.mark.parametrize("block", range(8))
@pytest.mark.slow
def test_a_plant_comes_back_or_is_asked_about(tmp_path_factory, block):
    outcomes = Counter(outcome(seed, tmp_path_factory.mktemp("plant")) for seed in range(50 * block, 50 * block + 50))
    assert outcomes["read"] >= 35
