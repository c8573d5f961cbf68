"""Random numbers for kernels. Each thread owns a generator: one 64-bit word, stepped as in SplitMix64."""

import numpy as np
from numpy.typing import NDArray

from changeover.kernels.compiling import inline, wide

Random = NDArray[np.uint64]


def generator(seed: int, stream: int = 0) -> Random:
    """The generator of one of a seed's independent streams."""
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64).astype(np.uint64)


@inline
def bits(random: Random) -> int:
    """32 random bits."""
    word = random[0] + np.uint64(0x9E3779B97F4A7C15)
    random[0] = word
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(wide(word >> np.uint64(32)))


@inline
def split(draw: int, sides: int) -> tuple[int, int]:
    """A number below `sides`, and the rest of the draw for further choices. It takes no time for a power of two."""
    return draw % sides, draw // sides


@inline
def below(random: Random, count: int) -> int:
    """Uniform in 0 .. count - 1."""
    return (bits(random) * count) >> 32


@inline
def happens(random: Random, probability: float) -> bool:
    """Draw True with the given probability."""
    return bits(random) < int(probability * 4294967296.0)


@inline
def uniform(random: Random) -> float:
    """Draw a number uniformly from (0, 1)."""
    return (bits(random) + 0.5) / 4294967296.0
