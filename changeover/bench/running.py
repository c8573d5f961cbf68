"""Running a study into its folder, from where it stopped."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from changeover.bench.analysis import Analysis
from changeover.bench.execution.child import Order
from changeover.bench.execution.local import LocalPool
from changeover.bench.progress import Progress
from changeover.bench.store import Store
from changeover.bench.study import Study, Task, pack
from changeover.core import values
from changeover.core.errors import at
from changeover.formats.files import PathLike
from changeover.formats.findings import tell
from changeover.formats.parameters import read_toml
from changeover.solve import make_budget

if TYPE_CHECKING:
    from changeover.bench.execution.cluster import ClusterPool


def open_pool(jobs: int | None, scheduler: str | None) -> "LocalPool | ClusterPool":
    """This machine's cores, or a cluster's."""
    jobs = None if jobs is None else values.whole(jobs, "jobs", low=1)
    if scheduler is None:
        return LocalPool(make_budget(None, None, 0, None).workers, jobs)
    from changeover.bench.execution.cluster import ClusterPool

    return ClusterPool(scheduler, jobs)


def orders(tasks: Iterable[Task]) -> Iterator[tuple[Task, Order, bytes]]:
    """Tasks as they travel. Only one problem is held at a time."""
    instance, problem = None, b""
    for task in tasks:
        if task.instance is not instance:
            instance, problem = task.instance, pack(task.instance)
        entrant = task.entrant
        yield (
            task,
            Order(entrant.label, entrant.method, entrant.packed, task.budget, task.target, task.timeout),
            problem,
        )


def run_study(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Run a study into a folder, leaving out the runs that are there already, and analyse it.

    Args:
        study: A TOML file, or a mapping with the same keys. Its `instances` may also hold problems, and its `methods`
            may hold functions of your own.
        out: The study's folder.
        jobs: The most runs that go at a time.
        scheduler: The address of a Dask scheduler. By default, the runs take place on this machine.
        retry_failed: Whether to repeat the runs that failed or hung.
        quiet: Whether to show no progress.
    """
    store = Store(Path(out))
    with closing(open_pool(jobs, scheduler)) as pool:
        with nullcontext() if isinstance(study, Mapping) else at(study):
            table, base = (
                (study, Path()) if isinstance(study, Mapping) else (read_toml(Path(study)), Path(study).parent)
            )
            plan = Study(table, base, pool.cores, pool.default_workers)
        tell(plan.notes)
        with store.claimed():
            finished = store.resume(plan.tasks(), retry_failed, any(one.known.scales for one in plan.instances))
            with closing(Progress(len(plan), len(finished), quiet)) as progress:
                for task, reply in pool.run(orders(task for task in plan.tasks() if task.key not in finished)):
                    progress.step(store.add(task, reply))
    keys = {task.key: number for number, task in enumerate(plan.tasks())}
    return Analysis(sorted((row for row in store.rows() if row.run in keys), key=lambda row: keys[row.run]), store)


def analyse(folder: PathLike) -> Analysis:
    """Analyse all the runs of a study, whether or not it is finished.

    Args:
        folder: The study's folder.
    """
    store = Store(Path(folder))
    return Analysis(list(store.rows()), store)
