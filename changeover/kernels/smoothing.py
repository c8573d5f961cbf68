"""Rounded maxima and curved prices, from which the search makes its slopes."""

import math

from changeover.kernels.compiling import inline


@inline
def rounded_max(first: float, second: float, rounding: float) -> float:
    """The later of two times, rounded off where they are within about `rounding`."""
    return 0.5 * (first + second + math.sqrt((first - second) ** 2 + rounding * rounding))


@inline
def share(gap: float, rounding: float) -> float:
    """The derivative of `rounded_max` by a time that is `gap` later than the other."""
    return 0.5 + 0.5 * gap / math.sqrt(gap * gap + rounding * rounding)


@inline
def curved(delay: float, curvature: float) -> float:
    """A delay counts more than its length, and a gain less."""
    factor = 1 + curvature * abs(delay)
    return delay * factor if delay > 0 else delay / factor
