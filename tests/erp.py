"""A plant's ERP, which exports one of the samples anew each morning."""

import random
from datetime import datetime, timedelta

import openpyxl
from support import ORDERS

SAMPLES = ("orders", "dairy", "metal-shop")


class Erp:
    """Orders come, change and go, a machine stops, and the shop floor reports some time left."""

    def __init__(self, sample, folder, seed=0):
        self.rng, self.folder, self.days = random.Random(f"{sample} {seed}"), folder, 0
        self.book = openpyxl.load_workbook(ORDERS.with_name(f"{sample}.xlsx"))
        self.sheets = {sheet.title.lower(): sheet for sheet in self.book}
        header, *rows = self.book.worksheets[0].values
        self.header, self.rows = [*header, "Time left (h)"], [[*row, None] for row in rows]
        self.due, self.step = ([name.lower() for name in header].index(name) for name in ("due", "step"))
        self.start = next(row[1] for row in self.sheets["settings"].rows if row[0].value == "start")
        self.now, self.has_stock = self.start.value, "bom" in self.sheets
        made = {row[1] for row in rows} if self.has_stock else set()
        assemblies = {row[0] for row in self.sheets["bom"].values if row[1] in made} if made else set()
        self.models = [row for row in map(list, self.rows) if row[1] not in assemblies]
        # Milk may wait an hour for its tank. A stop at short notice, or a step that ends off plan, can then leave no
        # valid plan at all. So the dairy has neither.
        self.notice, self.times_left = (timedelta(1), [None]) if sample == "dairy" else (timedelta(0), [None, 0.5])
        self.machines = [row[0] for row in self.sheets["machines"].values][1:4]
        if "downtime" not in self.sheets:
            self.sheets["downtime"] = self.book.create_sheet("Downtime")
            self.sheets["downtime"].append(("Machine", "Start", "End"))

    def export(self, name="export.xlsx"):
        sheet = self.book.worksheets[0]
        sheet.delete_rows(1, sheet.max_row)
        for r, row in enumerate([self.header, *self.rows], 1):
            for c, cell in enumerate(row, 1):
                sheet.cell(r, c, cell)
        self.book.save(self.folder / name)
        return self.folder / name

    def some_stop(self):
        begin = self.now + self.notice + timedelta(hours=self.rng.randint(1, 9))
        return self.rng.choice(self.machines), begin, begin + timedelta(hours=self.rng.randint(1, 4))

    def add_stop(self, machine, begin, end):
        cells = {"machine": machine, "start": begin, "end": end}
        self.sheets["downtime"].append([cells.get(cell.value.lower()) for cell in self.sheets["downtime"][1]])

    def next_morning(self, plan):
        """`plan` is the result that the shop floor has worked to."""
        rng, self.days = self.rng, self.days + 1
        self.now = self.now.replace(hour=rng.randint(7, 9)) + timedelta(3 if self.now.weekday() == 4 else 1)
        spans = {e.operation: (plan.clock.moment(e.start), plan.clock.moment(e.end)) for e in plan.schedule}
        open_orders = {name.partition(".")[0] for name, (_, end) in spans.items() if end > self.now}
        if not self.has_stock:  # Its stock was counted at the start, so finished orders still tell what there is.
            kept = open_orders | {row[0] for row in self.rows[:: rng.randint(7, 9)]}
            self.rows = [row for row in self.rows if row[0] in kept]
            self.start.value = self.now.replace(hour=6) if rng.random() < 0.4 else self.start.value
        for row in self.rows:
            start, end = spans.get(f"{row[0]}.{row[self.step]}", (self.now, self.now))
            row[-1] = rng.choice(self.times_left) if start < self.now < end else None
        day = datetime.combine(self.now.date(), datetime.min.time())
        for number in range(rng.randint(3, 5)):
            self._add_order(f"N{self.days}{number}", day + timedelta(rng.randint(2, 6)))
        changed = rng.choice(self.rows)[0]
        for row in (row for row in self.rows if row[0] == changed and row[self.due]):
            row[self.due] = day + timedelta(1)
        if rng.random() < 0.4:
            self.add_stop(*self.some_stop())
        return self.export()

    def _add_order(self, name, due):
        model = self.rng.choice(self.models)[0]
        for row in (row for row in self.models if row[0] == model):
            self.rows.append([name, *row[1 : self.due], due, *row[self.due + 1 :]])
        for material, _, unit, _ in list(self.sheets["stock"].values)[1:] if self.has_stock else ():
            self.sheets["deliveries"].append((material, 500, unit, self.now + timedelta(hours=2)))
