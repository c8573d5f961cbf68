"""The rollout scheme and its speed-ups (section 2), whatever the problem and the pilots."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple


class Trial(NamedTuple):
    """What a pilot made of a partial sequence: its score, lower being better, and the component that it put next."""

    score: tuple[int, ...]
    follower: int


LookAhead = Callable[[Sequence[int], Sequence[int], Sequence[int]], Sequence[Sequence[Trial]]]
"""From the sequence so far, the candidates and the pilots, to each candidate's trial with each pilot."""


class Pruning:
    """Dynamic heuristic pruning. A pilot wins a candidate if no other does better with it."""

    def __init__(self, policy: str, pilots: int, components: int) -> None:
        self.pilots = list(range(pilots))
        self._policy, self._period = policy, max(1, components // pilots)
        self._wins = Counter[int]()

    def review(self, iteration: int, trials: Sequence[Sequence[Trial]]) -> None:
        """Count an iteration's wins, from iteration 1, and drop pilots as the policy says."""
        for row in trials:
            best = min(trial.score for trial in row)
            self._wins.update(pilot for pilot, trial in zip(self.pilots, row, strict=True) if trial.score == best)
        if self._policy == "c" and iteration % self._period:
            return
        never = [pilot for pilot in self.pilots if not self._wins[pilot]]
        worst = [min(self.pilots, key=self._wins.__getitem__)] if len(self.pilots) > 1 else []
        dropped = {"a": never, "b": never[:1], "c": worst}.get(self._policy, [])
        self.pilots = [pilot for pilot in self.pilots if pilot not in dropped]
        self._wins.clear()


def roll_out(components: int, pilots: int, look_ahead: LookAhead, reduction: bool, pruning: str) -> Iterator[int]:
    """Algorithm 1. Yields each component as it is fixed; of equal candidates, the last.

    With `reduction`, the candidates are those that some pilot put next in the iteration before.
    """
    fixed: list[int] = []
    free, pruned = set(range(components)), Pruning(pruning, pilots, components)
    candidates = sorted(free)
    while free:
        trials = look_ahead(fixed, candidates, pruned.pilots)
        scores = [min(trial.score for trial in row) for row in trials]
        fixed.append(candidates[min(reversed(range(len(scores))), key=scores.__getitem__)])
        free.remove(fixed[-1])
        pruned.review(len(fixed), trials)
        candidates = sorted(free & {trial.follower for row in trials for trial in row} if reduction else free)
        yield fixed[-1]
