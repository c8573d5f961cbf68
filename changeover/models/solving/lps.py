"""HiGHS in this process, for the LPs that grow column by column."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
PRIMAL_SIMPLEX = {"simplex_strategy": 4}
"""New columns leave the basis feasible, so this goes on from where it was."""


def accepted(status: Any) -> None:
    """HiGHS tells of a change that it refuses only by its return code, and would go on to solve another LP."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a change to an LP, which is a bug in Changeover")


def empty_lp(lower: NDArray[Any], upper: NDArray[Any], options: dict[str, int]) -> Any:
    """A quiet LP without presolve, with these rows and no column yet."""
    lp, nothing = highspy.Highs(), np.zeros(0, np.int32)
    for option, value in {"output_flag": False, "presolve": "off", **options}.items():
        accepted(lp.setOptionValue(option, value))
    accepted(lp.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0)))
    return lp
