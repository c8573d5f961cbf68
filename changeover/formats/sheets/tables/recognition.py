"""Which sheet is which table: by what the user says, by its title, or by its columns."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from changeover.core.errors import InputError, unknown
from changeover.formats.findings import Findings, quoted
from changeover.formats.sheets.cells.grid import Grid, Source
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.matching import fit
from changeover.formats.sheets.tables.matrix import setups_table
from changeover.formats.sheets.tables.schemas import TABLES, WORK_TABLES
from changeover.formats.sheets.tables.settings import Settings, looks_like_settings
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key, meanings, split, words

SEVERAL = ("downtime", "shifts")
"""The tables of which a problem may have more than one."""
_OTHERS = ("setups", "shifts", "downtime", "machines")
_NEARLY = 0.8
_MAY_BE_RESOURCES = ("resources", "ressourcen", "ressources", "recursos", "risorse", "middelen")


class Recognition:
    """`tables` holds them by name. `kind` is what a source is called: a sheet, a file or a frame."""

    def __init__(self, sources: list[Source], kind: str, given: Mapping[str, object], findings: Findings) -> None:
        self._kind, self._findings = kind, findings
        self._free = {source.title: source for source in sources if key(source.title) != "help" or len(sources) == 1}
        self._grids: dict[str, Grid] = {}
        self._looks: dict[tuple[str, str], Table] = {}
        self.tables: dict[str, list[Table]] = {}
        self.settings = Settings(None, given, Findings())
        self.settings = Settings(self._settings(), given, findings)
        self._grids.clear()  # The settings may name headers, by which a CSV file finds its delimiter.
        self._by_choice()
        self._find_resources()
        self._by_title()
        self._find_jobs()
        self._by_columns()
        self._find_partners()
        for source in self._free.values():
            named = meanings("tables").get(key(source.title))
            why = f"it is not needed as {named}" if named else "no table has this name, or its columns"
            findings.note(source.place, f"ignored, as {why}")

    def _grid(self, title: str) -> Grid:
        if title not in self._grids:
            schemas = [self.settings.schema(schema) for schema in TABLES.values()]

            def best_fit(row: Sequence[Any]) -> int:
                return max(fit(schema, row) for schema in schemas)

            self._grids[title] = self._free[title].load(best_fit)
        return self._grids[title]

    def _look(self, title: str, name: str) -> Table:
        """A source as if it were this table."""
        schema = self.settings.schema(TABLES["jobs" if name in WORK_TABLES else name])
        if (title, schema.name) not in self._looks:
            grid, hidden = self._grid(title), self.settings["hidden_rows"]
            self._looks[title, schema.name] = (
                setups_table(grid, schema, self.settings["matrix_rows"], hidden)
                if name == "setups"
                else Table(grid, schema, hidden)
            )
        return self._looks[title, schema.name]

    def _adopt(self, title: str, name: str, guessed: bool = False) -> None:
        source = self._free[title]
        self.tables.setdefault(name, []).append(self._look(title, name).adopted(self._findings, name))
        if source.hidden:
            self._findings.note(source.place, "it is hidden, and was read all the same")
        if guessed:
            switch = "operations" if name == "jobs" else name  # Without a table of operations, no two are joined.
            cure = f'--setting "table={switch}=none" ignores it'
            self._findings.note(source.place, f"taken for the table {name} by its columns; {cure}")
        del self._free[title]

    def _titled(self, name: str) -> list[str]:
        """The sources that have one of a table's names, the likeliest first."""
        return [title for word in words("tables", name) for title in self._free if key(title) == word]

    def _untitled(self) -> list[str]:
        """Those that have no table's name, are neither hidden nor old, and can be read."""
        found = []
        for title, source in self._free.items():
            stale = source.hidden or not words("signs", "stale").keys().isdisjoint(split(title))
            if key(title) not in meanings("tables") and not stale:
                with suppress(InputError):
                    found += [title] * bool(self._grid(title).rows)
        return found

    def _chosen(self, name: str) -> str | None:
        wanted = self.settings.tables.get(name)
        for title, source in self._free.items() if wanted else ():
            if key(wanted) in (key(title), key(source.place)):
                return title
        if wanted:
            raise unknown(self._kind, wanted, self._free)
        return None

    def _settings(self) -> Grid | None:
        titles = [self._chosen("settings")] if "settings" in self.settings.tables else self._titled("settings")
        if not titles and len(self._free) > 1:
            titles = [title for title in self._untitled() if looks_like_settings(self._grid(title))]
            for title in titles[:1]:
                self._findings.note(self._free[title].place, "taken for the settings by its rows")
        if not titles or titles[0] is None:
            return None
        grid = self._grid(titles[0])
        del self._free[titles[0]]
        return grid

    def _by_choice(self) -> None:
        for name in self.settings.tables:
            if name != "settings" and (title := self._chosen(name)):
                self._adopt(title, name)

    def _find_resources(self) -> None:
        """Only if the work needs something. Where the title may as well mean the machines, its names must be needed."""
        machines = self._titled("machines")
        alike = [title for title in machines if key(title) in _MAY_BE_RESOURCES]
        setting = str(self.settings.cells.get("setup_needs", ("",))[0] or "")
        for title in [] if "resources" in self.settings.tables else (*self._titled("resources"), *alike):
            with suppress(InputError):
                others = [*(t for own in self.tables.values() for t in own), *self._readable(set(self._free) - {title})]
                by_name = machines == [title] and "machines" not in self.tables
                if signs.is_needed(self._look(title, "resources"), others, setting, by_name):
                    self._adopt(title, "resources")

    def _readable(self, titles: Collection[str]) -> list[Table]:
        tables = []
        for title in (title for title in self._free if title in titles):
            with suppress(InputError):
                tables += [] if meanings("tables").get(key(title)) == "resources" else [self._look(title, "jobs")]
        return tables

    def _by_title(self) -> None:
        for name in ("jobs", *_OTHERS):
            titles = [] if name in self.settings.tables else self._titled(name)
            for first, second in pairwise(titles):
                if key(first) == key(second):
                    self._findings.error(self._free[second].place, f"it has the name of {first!r}; remove one of them")
            for k, title in enumerate(titles):
                if k == 0 or (name in SEVERAL and signs.has_times(self._look(title, name))):
                    self._adopt(title, name)
        lacking = [
            name for name in (*TABLES, "settings") if name not in self.tables and name not in self.settings.tables
        ]
        lacking = [name for name in lacking if name != "resources" and (name != "settings" or not self.settings.cells)]
        for title in [title for title in self._free if key(title) not in meanings("tables")]:
            for near in difflib.get_close_matches(key(title), lacking, 1, _NEARLY):
                if not key(title).startswith(near):
                    text = f"no table has this name; did you mean {near!r}? Rename it either way"
                    self._findings.error(self._free[title].place, text)
                    del self._free[title]

    def _find_jobs(self) -> None:
        """Where no title says jobs: the only source, or the one that looks most like them."""
        if "jobs" in self.tables:
            return
        titles = list(self._free)
        if len(titles) > 1:
            named = self._titled("operations")
            merits = {title: signs.merit_as_jobs(self._look(title, "jobs")) for title in (*named, *self._untitled())}
            titles = [title for title in merits if merits[title] and merits[title] == max(merits.values())]
            titles = [title for title in titles if title in named] or titles or named
        if len(titles) != 1:
            found = f"{quoted(titles)} all look like them" if titles else "none looks like them"
            kind = "CSV file" if self._kind == "file" else self._kind
            raise InputError(
                f"no {kind} is named jobs, and {found}; give that name to the one that holds the orders, "
                f'or say which it is, as in --setting "table=jobs={next(iter(titles or self._free), "NAME")}"'
            )
        self._adopt(titles[0], "jobs")

    def _by_columns(self) -> None:
        cells = signs.texts([*self.tables["jobs"], *(self._look(title, "jobs") for title in self._work_titles())])
        for name in _OTHERS:
            if name in self.settings.tables or (name in self.tables and name not in SEVERAL):
                continue
            titles = [title for title in self._untitled() if signs.is_table(self._look(title, name), title, cells)]
            if name in SEVERAL:  # Beside a table with the proper name, only a title that says so counts.
                titles = [title for title in titles if name not in self.tables or signs.title_says(name, title)]
            elif len(titles) > 1:
                cure = f'say which, as in --setting "table={name}={titles[0]}"'
                self._findings.warn("", f"{quoted(titles)} all look like the table {name}, so none was read; {cure}")
                continue
            for title in titles:
                if name == "downtime" and not signs.says_closed(self._look(title, name), title):
                    cure = f'if they are working time, give --setting "table=shifts={title}"'
                    self._findings.warn(self._free[title].place, f"its times were taken as stops; {cure}")
                self._adopt(title, name, guessed=True)

    def _work_titles(self) -> list[str]:
        """The sources that may hold operations, orders or products."""
        named = [title for name in ("operations", "jobs", "products") for title in self._titled(name)]
        found = []
        for title in (*named, *self._untitled()):
            with suppress(InputError):
                found += [title] * signs.is_work(self._look(title, "jobs"))
        return found

    def _find_partners(self) -> None:
        """The other half of orders and operations in two tables, and a table of products."""
        jobs = self.tables["jobs"][0]
        if "operations" not in self.tables and "operations" not in self.settings.tables:
            for title in self._work_titles():
                named = meanings("tables").get(key(title))
                role = signs.partner(jobs, self._look(title, "jobs"), named)
                if role == "orders":
                    jobs.name = "operations"
                    self.tables["operations"] = self.tables.pop("jobs")
                if role:
                    self._adopt(title, "jobs" if role == "orders" else role, guessed=named is None)
                    break
        if "products" not in self.settings.tables:
            for title in self._work_titles():
                named = meanings("tables").get(key(title))
                if named in (None, "products") and signs.is_products(self.tables["jobs"][0], self._look(title, "jobs")):
                    self._adopt(title, "products", guessed=named is None)
                    break
