"""Serial schedule generation (Kolisch 1996): the operations of a list are placed one by one, each as early as it fits.

This is the timing of problems with resources, longest waits or ovens, where the order on each machine fixes no times.
"""

from changeover.core.problems.indexed import Indexed
from changeover.core.schedules.timing import Batches


def with_times(data: Indexed, batches: Batches, holds_order: bool) -> Batches:
    """Decisions with the best times that their order gives, where times are decisions. See `Lister.take_up`.

    Only then is numba loaded.
    """
    if not data.listed:
        return batches
    from changeover.kernels.serial.lists import Lister

    lister = Lister(data)
    lister.take_up(batches, holds_order)
    return lister.decisions(lister.best)
