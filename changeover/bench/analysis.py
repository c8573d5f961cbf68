"""A study's tables and pictures, and the files that hold them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from changeover.bench import comparison
from changeover.bench.paper import paper_table
from changeover.bench.scores import PlotName, Yardstick
from changeover.bench.store import Row, Store
from changeover.core.errors import InputError, at, unknown
from changeover.formats import files
from changeover.formats.sheets.cells import delimited
from changeover.report import columns
from changeover.report.columns import Table

_TABLES = {
    "methods": ("By method", comparison.by_method),
    "groups": ("By group", comparison.by_group),
    "tests": ("Wilcoxon signed-rank tests over the instances", comparison.tests),
    "failures": ("Runs that failed", comparison.failures),
    "instances": ("By instance", comparison.by_instance),
    "paper": ("Instances by methods", paper_table),
}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "±": r"$\pm$",
}
MAX_PRINTED = 400
TableName = Literal["runs", "methods", "groups", "instances", "paper", "tests", "failures"]


class Analysis:
    """The runs of a study, compared. `run_study` and `analyse` return one. It prints as its tables."""

    def __init__(self, rows: Sequence[Row], store: Store) -> None:
        if not rows:
            raise InputError(f"{store.folder} holds no finished run; run the study first")
        self._store, self._runs = store, comparison.scored(rows)
        self._tables = {name: make(self._runs) for name, (_, make) in _TABLES.items()}

    @property
    def ok(self) -> bool:
        """Whether every run gave a schedule that keeps every rule."""
        return all(run.row.value is not None for run in self._runs)

    def table(self, name: TableName = "methods") -> Any:
        """A table as a pandas frame.

        Args:
            name: "runs" has a row for each run. "methods", "groups" and "instances" sum them up. "paper" has instances
                by methods. "tests" compares each pair of methods, and "failures" lists the runs that failed.
        """
        import pandas as pd

        if name == "runs":
            return pd.DataFrame([asdict(run.row) | {"rpd": run.rpd, "rdi": run.rdi} for run in self._runs])
        if name not in self._tables:
            raise unknown("table", name, ("runs", *self._tables))
        return pd.DataFrame(list(self._tables[name][1]), columns=list(self._tables[name][0]))

    def plot(self, name: PlotName, by: Yardstick = "excess") -> Any:
        """A picture as a matplotlib figure.

        Args:
            name: A "box" plot, a performance "profile", the "convergence" over time, or "time" against quality.
            by: What quality is measured by: the "excess" or the "rpd" over the best run on the instance, or the "gap"
                to its best known value. The last two leave out the instances that lack one.
        """
        from changeover.bench.plots import PLOTS, Scale

        if name not in PLOTS:
            raise unknown("plot", name, PLOTS)
        return PLOTS[name][1](Scale(self._runs, by), self._store)

    def write(self, by: Yardstick = "excess") -> Path:
        """Write each table as CSV, Markdown and LaTeX, and all with the pictures as a report. Returns its path.

        Args:
            by: What the pictures measure quality by, as in `plot`.
        """
        from changeover.bench.plots import PLOTS
        from changeover.report.documents.templating import templates

        folder = self._store.folder
        with at(folder):
            try:
                (folder / "tables").mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot write in this folder ({error.strerror}); copy it elsewhere") from None
            for name, (header, rows) in self._tables.items():
                rounded = [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in rows]
                delimited.save(folder / "tables" / f"{name}.csv", [header, *rounded])
                files.write_text(folder / "tables" / f"{name}.md", markdown((header, rows)))
                files.write_text(folder / "tables" / f"{name}.tex", _latex((header, rows)))
            pictures = {title: self.plot(name, by).inline() for name, (title, _) in PLOTS.items()}
            instances = len({run.instance for run in self._runs})
            size = f"{columns.count(len(self._runs), 'run')} on {columns.count(instances, 'instance')}"
            page = templates().get_template("study.html")
            files.write_text(
                folder / "report.html",
                page.generate(name=folder.resolve().name, size=size, tables=self._shown(), pictures=pictures),
            )
        return folder / "report.html"

    def _shown(self) -> dict[str, Table]:
        """By title, the tables that have rows, without their empty columns."""
        return {_TABLES[name][0]: columns.filled(*table) for name, table in self._tables.items() if table[1]}

    def __str__(self) -> str:
        tables = reversed(self._shown().items())  # The summary stays on the screen.
        return "\n\n".join(
            f"{title}\n{columns.table(*table)}"
            for title, table in tables
            if len(table[1]) <= MAX_PRINTED and title != _TABLES["paper"][0]
        )

    def _repr_html_(self) -> str:
        return str(self.table().round(2).to_html(index=False, na_rep=""))


def _to_the_right(table: Table) -> list[bool]:
    return [any(columns.is_figure(row[c]) for row in table[1]) for c in range(len(table[0]))]


def markdown(table: Table) -> Iterator[str]:
    """The lines of a table in Markdown."""

    def escaped(cell: object) -> str:
        text = re.sub(r"([\\|*_`<\[])", r"\\\1", columns.cell(cell))
        return f"**{text}**" if isinstance(cell, columns.Best) else text

    for number, row in enumerate([table[0], *table[1]]):
        yield "| " + " | ".join(map(escaped, row)) + " |\n"
        if number == 0:
            yield "|" + "".join("---:|" if right else "---|" for right in _to_the_right(table)) + "\n"


def _latex(table: Table) -> Iterator[str]:
    def escaped(cell: object) -> str:
        text = re.sub(r"[\\~^<>|±&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), columns.cell(cell))
        return f"\\textbf{{{text}}}" if isinstance(cell, columns.Best) else text

    yield "\\begin{tabular}{" + "".join("r" if right else "l" for right in _to_the_right(table)) + "}\n\\hline\n"
    for number, row in enumerate([table[0], *table[1]]):
        yield " & ".join(map(escaped, row)) + " \\\\\n" + "\\hline\n" * (number == 0)
    yield "\\hline\n\\end{tabular}\n"
