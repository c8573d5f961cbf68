"""The cost that `search` anneals on, for one level of an objective.

It is scaled so that one unit of time on a typical job or machine costs about 1, whatever the data's units.
"""

import numpy as np

from changeover.core.problems.parts.objective import LATEST, stops_at_zero
from changeover.heuristics.incremental.state import State, charge, level_terms
from changeover.heuristics.search.independent import penalties
from changeover.kernels.plant import NEVER, Plant, StructuredArray

HOLD = 30
"""One unit of an earlier level costs as much as this many typical operations."""
LEVEL_RATIO, MAX_HOLD = 10, 100 * HOLD
"""The factor by which each earlier level costs more than the next, and the highest such price. Steeper prices hold a
level more surely, and block more moves."""
FOCUS, LATENESS_FOCUS = 0.4, 0.6
"""The share of the moves aimed at late jobs, where none or the latest counts. The others make room for them."""
LATE_STEP = 1.5
"""The extra price, in steps, of being late at all. With a higher one, fewer jobs are late, but each by more."""
REACH = 4
"""How many steps a move is taken to gain at most. With less, more moves are dropped early, some of them good."""
SMOOTHING = 1.5
"""The first price of machine time beside tardiness. It leads across plateaus, and away from the true cost."""
CLIMB, SINK, SLOWING = 0.05, 0.02, 0.4
"""The steps of the penalties on a maximum, and what is left of them at the end. Larger ones adapt fast, and swing."""
LATE_CLIMB, LATE_SINK = 0.1, 0.005
"""The steps by which the penalty of a late job climbs and sinks."""
SPREAD, LEARNING = 1.03, 0.2
"""The first share of a compound job's slope that its operations get, and how fast they follow. Faster, they swing."""
SCREEN_SCALE, SCREEN_MARGIN = 0.7, 0.3
"""How far the screen scales those slopes up, and its tolerance in steps. A stricter screen is faster, and errs more."""
LATENESS_MARGIN = 3
"""In steps, how far below the greatest lateness its penalty first reaches. Wider, it guides more jobs less sharply."""


def counts_late_jobs(plant: Plant, level: int) -> bool:
    """Whether the level is 0 exactly when no job of any weight is late."""
    return level_terms(plant, level).keys() <= {"total_tardiness", "tardy_jobs"}


def breaks_matter(plant: Plant) -> bool:
    """Whether a break can pay although the batch is not full and a restart takes longer."""
    return plant.setups_wait or bool((plant.machines["capacity"] < NEVER).any())


class Surrogate:
    """Sets a state's surrogate to improve `level`, while the earlier levels stay as in the state's best schedule.

    If `punctual`, earlier levels that count late jobs become adaptive penalties on being late at all.
    `time_price` is that of machine time beside the penalties on a maximum. The state must be loaded again afterwards.
    """

    def __init__(
        self, plant: Plant, state: State, control: StructuredArray, level: int, punctual: bool, time_price: float = 1.0
    ) -> None:
        self._plant, self._state, self._control = plant, state, control
        totals = state.sums[range(len(state.lines)), state.lines["length"] + 1]
        busy = totals["end"] - totals["idle"] - plant.machines["available"]
        self.step = max(1.0, float(busy.sum()) / len(plant.fastest))
        """The time of a typical operation with its setup."""
        state.terms[:] = state.prices[:] = state.lines["excess"] = 0
        control["spans"] = control["lateness"] = penalties.FIXED
        control["punctual"], control["focus"] = punctual, FOCUS * punctual
        control["late_step"] = LATE_STEP * self.step

        terms = level_terms(plant, level)
        is_floored = stops_at_zero(level_terms(plant, own) for own in range(level + 1))
        control["lateness_floor"] = self._floor = 0 if is_floored else -NEVER
        self.is_maximum = terms.keys() <= {"makespan"} or terms.keys() <= LATEST
        """Whether the level is one maximum, which adaptive penalties bring down."""
        self.by_jobs = not self.is_maximum and not terms.keys() <= {"makespan", "total_setup"}
        """Whether the level adds up jobs' ends. Moves then cost anything from very little to very much."""
        self._smoothing = 0.0
        if self.is_maximum:
            self._penalise(terms, time_price)
        else:
            self._weigh(terms)
        self._hold(level, punctual)
        self._guard_deadlines(level, punctual)
        state.prices["reach"], state.prices["rebatch"] = REACH * self.step, breaks_matter(plant)
        # The slopes of held levels are walls, not guides.
        control["softness"] = self.step * (len(plant.ties) > 0 and (level == 0 or punctual))
        state.prices["timed"] = state.terms.view(np.float64).any()
        self.cool(0.0)

    def _penalise(self, terms: dict[str, int], time_price: float) -> None:
        state, best = self._state, self._state.measures[1]
        state.prices["span"] = time_price
        if "makespan" in terms:
            self._control["spans"] = penalties.TIGHTEN
            state.prices["span_target"], state.lines["excess"] = best["makespan"] - 1, 1
        elif terms:
            self._control["lateness"] = penalties.TIGHTEN
            state.prices["lateness_target"], state.terms["over"] = best["max_lateness"] - 1, 1

    def _weigh(self, terms: dict[str, int]) -> None:
        weight = max(1.0, float(self._plant.operations["weight"].sum()) / len(self._plant.fastest))
        slopes = {"total_tardiness": weight, "total_completion": weight, "tardy_jobs": weight / self.step}
        charge(self._plant, self._state, terms, 1 / sum(factor * slopes.get(m, 1.0) for m, factor in terms.items()))
        if terms.keys() & LATEST:
            self._control["lateness"] = penalties.TRACK
            self._state.prices["lateness_target"] = max(self._floor, self._state.measures[1]["max_lateness"] - 1)
        # The other measures have plateaus, where saving machine time gives the search a slope.
        if not terms.keys() <= {"total_setup", "total_completion"}:
            self._smoothing = SMOOTHING if "total_tardiness" in terms else 1 / len(self._state.lines) ** 0.5

    def _hold(self, level: int, punctual: bool) -> None:
        plant, state = self._plant, self._state
        factor = HOLD * self.step
        for earlier in reversed(range(level)):
            terms = level_terms(plant, earlier)
            if not (punctual and counts_late_jobs(plant, earlier)):
                charge(plant, state, terms, factor)
                factor = min(LEVEL_RATIO * factor, MAX_HOLD * self.step)
            if terms.keys() & LATEST:
                self._control["lateness"] = penalties.FIXED
                state.prices["lateness_target"] = max(self._floor, state.measures[1]["max_lateness"])
        if punctual:
            state.terms["late"] = np.where(plant.operations["weight"] > 0, 1, 0)

    def _guard_deadlines(self, level: int, punctual: bool) -> None:
        """Adaptive penalties, unless levels are held: those would outbid them, so deadlines are then held too."""
        state, dated = self._state, self._plant.operations["deadline"] < NEVER
        adaptive = level == 0 or punctual or state.value[1, 0] > 0
        self._control["urgent"] = adaptive and dated.any()
        state.terms["miss"] = dated * (1 if adaptive else MAX_HOLD * self.step)
        state.prices["miss_step"] = LATE_STEP * self.step * adaptive
        if state.value[1, 0] > 0:
            self._control["focus"] = FOCUS

    def cool(self, progress: float) -> None:
        """Fade the smoothing, and slow the penalties, as `progress` goes from 0 to 1."""
        control, pace = self._control, SLOWING**progress
        if self._smoothing:
            self._state.prices["span"] = self._smoothing * (1 - progress)
        if control["softness"][0]:
            control["spread"], control["learning"] = SPREAD - progress, LEARNING
            # The screen sees compound jobs only through the slopes that are spread from them, so it scales those up.
            prices = self._state.prices
            prices["scale"], prices["margin"] = 1 + SCREEN_SCALE / (SPREAD - progress), SCREEN_MARGIN * self.step
        if control["lateness"][0] == penalties.TIGHTEN:
            control["margin"], control["focus"] = LATENESS_MARGIN * self.step * (1 - progress) ** 2, LATENESS_FOCUS
        control["climb"], control["sink"] = CLIMB * pace, SINK * pace
        control["late_climb"], control["late_sink"] = LATE_CLIMB, LATE_SINK * (1 - progress)
