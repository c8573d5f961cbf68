"""A stable sort that needs no memory of its own."""

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import routine
from changeover.kernels.plant import NEVER

RADIX = 2**8


@routine
def sort_by_keys(order: Integers, keys: Integers, scratch: Integers) -> None:
    """Sort numbers by their keys, digit by digit. `scratch` has room for them, and for RADIX more."""
    count, least, most, shift = len(order), NEVER, -NEVER, 0
    for index in range(count):
        least, most = min(least, keys[order[index]]), max(most, keys[order[index]])
    while (most - least) >> shift > 0:
        for digit in range(RADIX):
            scratch[count + digit] = 0
        for index in range(count):
            scratch[index] = order[index]
            scratch[count + ((keys[order[index]] - least) >> shift & (RADIX - 1))] += 1
        total = 0
        for digit in range(count, count + RADIX):
            scratch[digit], total = total, total + scratch[digit]
        for index in range(count):
            digit = count + ((keys[scratch[index]] - least) >> shift & (RADIX - 1))
            order[scratch[digit]] = scratch[index]
            scratch[digit] += 1
        shift = min(63, shift + 8)
