"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """Those of its affinity mask, but no more than a container's or a service's CPU quota pays for, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(max(1, math.ceil(quota)) for quota in _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """In cores: those of its control groups, version 1 or 2, and of the groups above them.

    A container may see its own group at the top of the tree, under whatever name it has outside.
    """
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except (OSError, ValueError):
        return
    for _, controllers, name in (line.split(":", 2) for line in lines if line.count(":") > 1):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePosixPath(name.lstrip("/"))
        for mount in {controllers, "cpu"} if controllers else {""}:
            for folder in (root / "sys/fs/cgroup" / mount / own for own in (group, *group.parents)):
                with suppress(OSError, ValueError):  # Without a quota, the file is absent, or says max or -1.
                    quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                    if quota > 0 and period > 0:
                        yield quota / period
