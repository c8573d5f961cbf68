"""Which sheet is which table: by what the user says, by its title, or by its columns."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from changeover.core.errors import InputError, unknown
from changeover.formats.findings import Findings, quoted
from changeover.formats.layout import Layout
from changeover.formats.questions import Answer, setting
from changeover.formats.sheets.cells.grid import Grid, Source
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.matching import fit
from changeover.formats.sheets.tables.matrix import setups_table
from changeover.formats.sheets.tables.schemas import MACHINE, TABLES, WORK_TABLES
from changeover.formats.sheets.tables.settings import IGNORE, Settings, looks_like_settings
from changeover.formats.sheets.tables.stacking import stacked
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, meanings, words

CALENDARS = ("breaks", "shifts", "downtime")
SEVERAL = (*CALENDARS, "resources", "skills", "precedence", "materials", "bom")
"""The tables of which a problem may have more than one. Several of another kind are stacked."""
_OTHERS = ("precedence", "setups", *CALENDARS, "machines")
_MAY_BE_RESOURCES = ("resources", "ressourcen", "ressources", "recursos", "risorse", "middelen")


def table_answer(name: str, *titles: str, meaning: str = "") -> Answer:
    """The answer that takes sources for one of our tables, or ignores them."""
    usual = "it says nothing about the plan" if name == IGNORE else f"it is a table of {name}"
    return setting("table", f"{name}={'+'.join(titles)}", meaning or usual)


class Recognition:
    """`tables` holds them by name, and `free` the sources that are none. `kind` is sheet, file or frame."""

    def __init__(
        self, sources: list[Source], kind: str, given: Mapping[str, object], layout: Layout, findings: Findings
    ) -> None:
        self._kind, self._findings = kind, findings
        self.free = {source.title: source for source in sources if key(source.title) != "help" or len(sources) == 1}
        self._grids: dict[str, Grid] = {}
        self._looks: dict[tuple[str, str], Table] = {}
        self.tables: dict[str, list[Table]] = {}
        self.titles: dict[str, list[str]] = {}
        """By table, the titles of its sources."""
        self.settings = Settings(None, given, Findings(), layout)
        self.settings = Settings(self._settings(), given, findings, layout)
        self._grids.clear()  # The settings may name headers, by which a CSV file finds its delimiter.
        self._by_choice()
        for title in self._titled("skills") if self._is_sought("skills") else ():
            self._adopt(title, "skills")
        self._find_materials()
        self._find_resources()
        self._by_title()
        self._find_jobs()
        named = signs.texts([*self.tables["jobs"], *(self.look(title, "jobs") for title in self._work_titles())])
        self._by_columns(named)
        self._stack(named["machines"] | signs.listed_machines(self.tables.get("machines", ())))
        self._find_partners()

    def _grid(self, title: str) -> Grid:
        if title not in self._grids:
            schemas = [self.settings.schema(schema, title) for schema in TABLES.values()]

            def best_fit(row: Sequence[Any]) -> int:
                return max(fit(schema, row) for schema in schemas)

            self._grids[title] = self.free[title].load(best_fit)
        return self._grids[title]

    def look(self, title: str, name: str) -> Table:
        """A free source as if it were this table."""
        name = "jobs" if name in WORK_TABLES else name
        if (title, name) not in self._looks:
            self._looks[title, name] = self._table(self._grid(title), title, name)
        return self._looks[title, name]

    def _table(self, grid: Grid, title: str, name: str) -> Table:
        schema, hidden = self.settings.schema(TABLES.get(name, TABLES["jobs"]), title), self.settings["hidden_rows"]
        if name == "setups":
            return setups_table(grid, schema, self.settings["matrix_rows"], hidden)
        return Table(grid, schema, hidden)

    def _adopt(self, title: str, name: str, guessed: bool = False) -> None:
        source = self.free[title]
        if self.is_left_out(name):
            self._ignore(title)
            return
        self.tables.setdefault(name, []).append(self.look(title, name).adopted(self._findings, name))
        self.titles.setdefault(name, []).append(title)
        if source.hidden:
            self._findings.note(source.place, "it is hidden, and was read all the same")
        if guessed:
            cure = table_answer(IGNORE, title)
            self._findings.note(source.place, f"taken for the table {name} by its columns; {cure} ignores it")
        del self.free[title]

    def _ignore(self, title: str) -> None:
        self._findings.note(self.free.pop(title).place, "ignored, as the setting table says")

    def _titled(self, name: str) -> list[str]:
        """The sources that have one of a table's names, the likeliest first."""
        return [title for word in words("tables", name) for title in self.free if key(title) == word]

    def _untitled(self) -> list[str]:
        """The titles of the sources that have no table's name, are neither hidden nor old, and can be read."""
        found = []
        for title, source in self.free.items():
            if key(title) not in meanings("tables") and not signs.is_stale(source):
                with suppress(InputError):
                    found += [title] * bool(self._grid(title).rows)
        return found

    def _chosen(self, name: str) -> list[str]:
        """The sources that the user has named for a table. A layout may name one that today's export lacks."""
        known = {key(text): title for title, source in self.free.items() for text in (source.place, title)}
        found = []
        for wanted in self.settings.tables.get(name, ()):
            for part in [wanted] if key(wanted) in known else wanted.split("+"):
                if key(part) in known:
                    found.append(part if part in self.free else known[key(part)])
                elif name != IGNORE and name not in self.settings.saved_tables:
                    raise unknown(self._kind, part, self.free)
                elif name != IGNORE:
                    self._findings.note("", f"the layout names the {self._kind} {part!r}, and there is none")
        return list(dict.fromkeys(found))

    def _settings(self) -> Grid | None:
        titles = self._chosen("settings") if "settings" in self.settings.tables else self._titled("settings")
        if not titles and len(self.free) > 1:
            titles = [title for title in self._untitled() if looks_like_settings(self._grid(title))]
            for title in titles[:1]:
                self._findings.note(self.free[title].place, "taken for the settings by its rows")
        if not titles:
            return None
        grid = self._grid(titles[0])
        del self.free[titles[0]]
        return grid

    def _by_choice(self) -> None:
        for name in sorted(self.settings.tables.keys() - {"settings", IGNORE}):
            for title in self._chosen(name):
                self._adopt(title, name)
        left_out = [title for name in self.settings.tables if self.is_left_out(name) for title in self._titled(name)]
        for title in dict.fromkeys((*self._chosen(IGNORE), *left_out)):
            self._ignore(title)

    def is_left_out(self, name: str) -> bool:
        """Whether the user has said that there is no such table."""
        return self.settings.tables.get(name) == []

    def _is_sought(self, name: str) -> bool:
        return not self.is_left_out(name) and (name in SEVERAL or name not in self.tables)

    def _find_materials(self) -> None:
        """A stock counts only if work takes something, by a bill of material or by a column of its own."""
        for title in (*self._titled("bom"), *self._untitled()) if self._is_sought("bom") and len(self.free) > 1 else ():
            with suppress(InputError):
                is_titled = key(title) in words("tables", "bom")
                if signs.is_bill(self.look(title, "bom"), is_titled, self.look(title, "jobs")):
                    self._adopt(title, "bom", guessed=not is_titled)
        titles = self._titled("materials") if self._is_sought("materials") else []
        work = (
            [*self._readable(set(self.free) - set(titles)), *(t for own in self.tables.values() for t in own)]
            if titles
            else []
        )
        if (
            self.settings.is_literal
            or "bom" in self.tables
            or any(own.named("takes gives") or own.candidates.get("takes") for own in work)
        ):
            for title in titles:
                table = self.look(title, "materials")
                if "material" in table and ("stock" in table or "quantity" in table):
                    self._adopt(title, "materials")

    def _find_resources(self) -> None:
        """Find the table of resources, if the work needs any.

        If a title may as well mean the machines, the table counts only if the work needs its names.
        """
        machines = self._titled("machines")
        alike = [title for title in machines if key(title) in _MAY_BE_RESOURCES]
        needs = str(self.settings.cells.get("setup_needs", ("",))[0] or "")
        for title in (
            (*self._titled("resources"), *alike, *self._titled("shifts")) if self._is_sought("resources") else ()
        ):
            with suppress(InputError):
                if not self._could_be_resources(title):
                    continue
                others = [*(t for own in self.tables.values() for t in own), *self._readable(set(self.free) - {title})]
                by_name = machines == [title] and "machines" not in self.tables
                if signs.is_needed(self.look(title, "resources"), others, needs, by_name) or self._has_skills(
                    title, others
                ):
                    self._adopt(title, "resources")

    def _has_skills(self, title: str, others: list[Table]) -> bool:
        """Whether it lists people whose skills it states itself, or another table does."""
        table, machines = self.look(title, "resources"), signs.texts(others)["machines"]
        is_stated = "skills" in self.tables or bool(table.named("skills"))
        is_stated = is_stated or any(table.title(c) in machines for c in table.spare())
        return is_stated and meanings("tables")[key(title)] != "machines"

    def _could_be_resources(self, title: str) -> bool:
        """Shifts are if each row names a person and none a machine. Moulds with their cycle times are not."""
        if meanings("tables")[key(title)] != "shifts":
            return not signs.is_tools(self.look(title, "jobs"))
        table = self.look(title, "resources")
        return (
            table.meaning("resource") == "operator" and None not in table.raw("resource") and not table.named(MACHINE)
        )

    def _readable(self, titles: Collection[str]) -> list[Table]:
        tables = []
        for title in (title for title in self.free if title in titles):
            with suppress(InputError):
                tables += [] if meanings("tables").get(key(title)) == "resources" else [self.look(title, "jobs")]
        return tables

    def _by_title(self) -> None:
        for name in filter(self._is_sought, ("jobs", *_OTHERS)):
            titles = self._titled(name)
            for first, second in pairwise(titles):
                if key(first) == key(second):
                    self._findings.error(self.free[second].place, f"it has the name of {first!r}; remove one of them")
            for k, title in enumerate(titles):
                if (k == 0 and name not in ("breaks", "precedence")) or signs.is_complete(self.look(title, name)):
                    self._adopt(title, name)

    def _find_jobs(self) -> None:
        """Find the jobs where no title names them: in the only source, or in the one that looks most like them."""
        if "jobs" in self.tables:
            return
        titles = list(self.free)
        if len(titles) > 1:
            named = self._titled("operations")
            merits = {title: signs.merit_as_jobs(self.look(title, "jobs")) for title in (*named, *self._untitled())}
            titles = [title for title in merits if merits[title] and merits[title] == max(merits.values())]
            titles = [title for title in titles if title in named] or titles or named
        if len(titles) != 1:
            kind = "CSV file" if self._kind == "file" else self._kind
            if not self.free:
                raise InputError(f"no {kind} is named jobs, and there is no other; add one that holds the orders")
            found = f"{quoted(titles)} all look like them" if titles else "none looks like them"
            answers = [table_answer("jobs", *titles, meaning="they all hold orders")] * bool(titles)
            answers += [table_answer("jobs", title, meaning="this one does") for title in titles or self.free]
            self._findings.ask("", f"no {kind} is named jobs, and {found}", *answers)
            self._findings.raise_errors()
        self._adopt(titles[0], "jobs")

    def _by_columns(self, named: signs.Cells) -> None:
        for name in _OTHERS:
            titles = [title for title in self._untitled() if signs.is_table(self.look(title, name), title, named)]
            if name in SEVERAL:  # Beside a table with the proper name, only a title that says so counts.
                titles = [title for title in titles if name not in self.tables or signs.title_says(name, title)]
            elif name in self.tables or len(titles) > 1:  # Which of them count is a question, unless each has its own.
                titles = [title for title in titles if name == "setups" and signs.machine_in(title, named["machines"])]
            for title in titles:
                is_clear = name != "downtime" or signs.says_closed(self.look(title, name), title)
                if not is_clear and not self.is_left_out(name):
                    self._findings.ask(
                        self.free[title].place,
                        "its times could be stops or working time",
                        table_answer("downtime", title, meaning="they are stops"),
                        table_answer("shifts", title, meaning="they are working time"),
                        table_answer(IGNORE, title),
                    )
                self._adopt(title, name, guessed=True)

    def _stack(self, machines: set[str]) -> None:
        """Make one table of several. Setups and calendars whose title names a machine are for that machine."""
        for name, tables in self.tables.items():
            scopes = [
                signs.machine_in(own, machines) if name in ("setups", *CALENDARS) else None for own in self.titles[name]
            ]
            parts = list(zip(tables, scopes, strict=True))
            for table, machine in (part for part in parts if part[1]):
                self._findings.note(table.grid.place, f"by its title, it is for {machine!r}")
            groups = [[part] for part in parts] if name in SEVERAL else [parts]
            self.tables[name] = [
                self._table(stacked(own), own[0][0].grid.name, name).adopted(self._findings, name)
                if own[1:] or own[0][1]
                else own[0][0]
                for own in groups
            ]

    def _work_titles(self) -> list[str]:
        """The sources that may hold operations, orders or products."""
        named = [title for name in ("operations", "jobs", "products", "resources") for title in self._titled(name)]
        found = []
        for title in (*named, *self._untitled()):
            with suppress(InputError):
                found += [title] * signs.is_work(self.look(title, "jobs"))
        return found

    def _find_partners(self) -> None:
        """The other half of orders and operations in two tables, and a table of products."""
        jobs = self.tables["jobs"][0]
        for title in self._work_titles():
            named, other = meanings("tables").get(key(title)), self.look(title, "jobs")
            role = "operations" not in self.tables and (signs.partner(jobs, other, named) or self._bridged(jobs, other))
            if role and self.is_left_out("operations"):
                self._ignore(title)
                break
            if role == "orders":
                jobs.name = "operations"
                self.tables["operations"], self.titles["operations"] = self.tables.pop("jobs"), self.titles.pop("jobs")
            if role:
                self._adopt(title, "jobs" if role == "orders" else role, guessed=named is None)
                break
        orders = self.tables["jobs"][0]
        for title in self._work_titles() if "products" not in self.tables else ():
            named, other = meanings("tables").get(key(title)), self.look(title, "jobs")
            is_bridge = any(signs.is_bridge(orders, other, own) for own in self.tables.get("operations", ()))
            if is_bridge or (named in (None, "products", "resources") and signs.is_products(orders, other)):
                self._adopt(title, "products", guessed=named != "products")
                break

    def _bridged(self, orders: Table, other: Table) -> str | None:
        """Operations may belong to a routing number, which a third table gives for each product."""
        bridges = [*self.tables.get("products", ()), *(self.look(title, "jobs") for title in self._work_titles())]
        is_bridged = any(signs.is_bridge(orders, bridge, other) for bridge in bridges)
        return "operations" if is_bridged and signs.is_timed(other) and not signs.is_timed(orders) else None
