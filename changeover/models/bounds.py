"""Lower bounds that cost next to nothing."""

from changeover.core.indexed import Indexed
from changeover.core.result import Bound


def fast_bound(data: Indexed) -> Bound:
    """No measure but the maximum lateness can be negative."""
    return tuple(None if "max_lateness" in level else 0 for level in data.problem.objective)
