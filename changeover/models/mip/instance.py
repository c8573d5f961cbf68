"""A task in the symbols of the thesis. Jobs count from 1, and job 0 is the dummy at both ends of a machine."""

import numpy as np

from changeover.models.solving.levels import Task


class Instance:
    """p[j][m] and s[i][j][m] are times; d, w, r and the windows of completion times are by job."""

    def __init__(self, task: Task) -> None:
        relaxed, data = task.relaxed, task.relaxed.data
        jobs = [data.problem.jobs[served[0]] for served in data.jobs_of]
        count, machines = data.duration.shape
        self.task = task
        self.d = [None, *(job.due for job in jobs)]
        self.w = [0, *(job.weight for job in jobs)]
        self.r = [0, *data.release.tolist()]
        self.available = relaxed.available.tolist()
        self.eligible = [[True] * machines, *relaxed.eligible.tolist()]
        self.latest = [0, *task.latest]
        self.latest_on = [[0] * machines, *np.minimum(np.c_[task.latest], task.horizons).tolist()]
        self.earliest = [0, *relaxed.ends.min(axis=1).tolist()]

        # The thesis discourages an ineligible machine by a large time. Ours is too large for the job's window,
        # so that no answer can use it, whatever the objective.
        large = np.maximum(0, np.c_[task.latest]) + 1
        p = np.vstack([np.zeros(machines, np.int64), np.where(relaxed.eligible, data.duration, large)])
        s = np.zeros((count + 1, count + 1, machines), np.int64)
        for m, times in enumerate(data.setups):
            if times is not None:
                s[1:, 1:, m] = times.free_matrix(data.family)
                s[0, 1:, m], s[1:, 0, m] = data.first_setups(m)[data.family], times.final[data.family]
        self.p, self.s = p.tolist(), s.tolist()
        self.instant = ((s + p)[1:, 1:].min(axis=2) + np.eye(count) == 0).any()
        """Whether some job can follow another in no time. Completion times then do not forbid subtours."""
        self.chains = [[o + 1 for o in chain] for chain in task.chains()]

    def step(self, i: int, j: int, m: int) -> int:
        """The time from the end of i, or from time 0, to the end of j directly behind it on m."""
        return int(self.s[i][j][m] + self.p[j][m] + (0 if i else self.available[m]))
