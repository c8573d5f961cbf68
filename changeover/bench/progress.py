"""How far a study has come, on standard error: a bar on a terminal, or else a line for each run."""

import sys
import time
from datetime import timedelta

from changeover.bench.store import Row


class Progress:
    """The time left is estimated from the runs of this sitting."""

    def __init__(self, total: int, done: int, quiet: bool) -> None:
        self._total, self._done, self._first, self._quiet = total, done, done, quiet
        self._began, self._bar = time.perf_counter(), None
        if done and not quiet:
            print(f"{done:,} of {total:,} runs are finished already", file=sys.stderr)
        if sys.stderr.isatty() and not quiet:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("{task.description}", markup=False),
            )
            self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
            self._task = self._bar.add_task("starting", total=total, completed=done)
            self._bar.start()

    def step(self, row: Row) -> None:
        """Show that one more run is finished."""
        self._done += 1
        each = (time.perf_counter() - self._began) / (self._done - self._first)
        left = f"{timedelta(seconds=round(each * (self._total - self._done)))} left"
        found = f"{row.instance}, {row.method}, seed {row.seed}: {row.status} {row.error or row.shown[0]}"
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=f"{left}; {found}")
        if not self._quiet and (row.error or not self._bar):
            print(f"[{self._done}/{self._total}] {found} ({left})", file=sys.stderr)

    def close(self) -> None:
        """Take the bar away."""
        if self._bar:
            self._bar.stop()
