"""How to anneal each kind of problem. The values come from trials on half of each benchmark set."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Style:
    """Times are in typical durations. `annealing.Controls` and `slopes` say more of each."""

    hottest: float = 0.15
    coldest: float = 0.005
    """A hot start finds better campaigns if there is time to cool, and loses the rule's good start if there is not."""
    warmth: float = 0.0
    """Where moved operations have a price: the multiple of that price which is added to the first temperature."""
    far: float = 0.0
    """In a replan, the share of the visits that are `far_reaching`."""
    moves: float = 15
    """For each operation, in one visit. The slopes behind a window age meanwhile."""
    window: float = 25
    """Operations for each machine. A longer window relies less on slopes, and takes longer to time."""
    longest: int = 2500
    """The most positions in a window, however many machines there are."""
    refresh: float = 0.037
    """The share of a window's operations that may move before its slopes are computed anew."""
    inner: float = 0.7
    outer: float = 1.7
    due_rounding: float = 1.4
    """How far maxima are rounded. With more, slopes are steadier and see further; with less, they are more exact."""
    curvature: float = 0.33
    frontier_curvature: float = 0.6
    """How fast prices grow with a delay, in estimates and behind a window. With less, the search exploits errors."""
    machine_time: float = 0.3
    """The price of setups and slow machines where they delay nothing yet, which keeps room for later moves."""
    screen: float = 0.5
    """Higher, more moves are timed: fewer good ones are missed, and fewer are tried."""
    focus: float = 0.0
    """Higher, moves keep to the operations that hold something up."""
    nearby: float = 0.5
    """How far the temperature follows the slopes close in time, rather than those of the whole window."""
    urgency: float = 1.2
    """Higher, a reinserted job runs through at once; lower, it waits for places that disturb little."""
    one_job: float = 0.02
    two_jobs: float = 0.01
    campaign: float = 0.007
    """The shares of these moves, each of which takes as long as ten others."""
    restore: float = 0.0
    """The share of the moves that put operations back where a plan had them."""
    shifts: int = 6
    """The shifts of a job that a child tries before it is annealed."""
    stretches: float = 0.0
    """The share of the children that take one stretch of time from their second parent, and not some jobs."""
    choose: float = 0.1
    """The share of the moves that decline or accept a job, if all are optional."""
    passes: float = 0.12
    """The weight of moves that change who gets a resource first, against 1 for the shifts and transfers."""
    breach: float = 10.0
    """The price of a rule that is broken by one unit of time, against a delay to one operation."""
    transfer: float = 0.5
    """The share of the other moves that go to another machine, where there is a choice."""
    waits: bool = True
    """Whether a short list's moves are judged with the waiting that pays."""


PLANT = Style()
"""A long cooling where there are setups or machines of different speeds."""
CREWED = replace(
    PLANT,
    hottest=0.06,
    coldest=0.001,
    moves=20,
    window=12,
    longest=330,
    refresh=0.02,
    inner=0.9,
    frontier_curvature=3.0,
    machine_time=0.7,
    screen=1.2,
    urgency=2.5,
    one_job=0.07,
    two_jobs=0.04,
)
"""A plant's cooling under resources, where the luck of one timing misleads more."""
WAITING = replace(PLANT, hottest=0.8, coldest=0.1, machine_time=0.0, moves=5, refresh=0.15, one_job=0.06)
"""A cooling of a short list, whose every move is judged with its waiting."""
CAMPAIGNS = replace(PLANT, hottest=2.0, coldest=0.1)
"""A cooling of a small plant by its setups alone. It is hot enough for campaigns to break up and form anew."""
SHOP = Style(
    hottest=0.06,
    coldest=0.007,
    moves=8,
    window=12,
    refresh=0.015,
    inner=1.0,
    outer=1.0,
    due_rounding=1.0,
    curvature=0.08,
    frontier_curvature=1.0,
    machine_time=0.0,
    screen=1.4,
    focus=0.1,
    urgency=0.5,
    one_job=0.08,
    two_jobs=0.002,
)
"""A long cooling where there are none."""
UNWAITED = replace(SHOP, hottest=0.5, coldest=0.1, waits=False)
AFTER_UNWAITED = replace(WAITING, hottest=0.25, coldest=0.05)
"""A short list in which earliness counts: first as if nothing could wait, and then with its waiting."""
DESCENT = Style(
    hottest=0.3,
    coldest=0.05,
    moves=6,
    window=10**6,
    refresh=0.03,
    inner=0.2,
    outer=0.2,
    due_rounding=0.3,
    curvature=0.1,
    machine_time=0.0,
    screen=1.0,
    focus=1.0,
    nearby=0.0,
    one_job=0.002,
    two_jobs=0.002,
    campaign=0.002,
)
"""A child's short descent in a shop."""
MODES = replace(DESCENT, hottest=0.1, coldest=0.02, machine_time=0.15, passes=0.3)
"""A cooling of a small shop with modes. Packing would choose each for its own sake, and so spoil every child."""
CREWED_DESCENT = replace(DESCENT, stretches=0.5)
"""A descent under resources."""
PROJECT = replace(DESCENT, moves=0, shifts=1, stretches=0.9)
"""Where no two operations share a machine, packing does all."""
PLANT_DESCENT = replace(PLANT, hottest=0.15, coldest=0.03, moves=100, window=10**6)
"""The descent of a child in a plant."""
INSERTION = replace(PLANT, window=10**6, refresh=0, machine_time=0.0, one_job=0.7, two_jobs=0.0, campaign=0.0)
"""Finding places for new orders in a plan."""
FREE_REPAIR = replace(PLANT, far=0.1)
"""A cooling around pins, where moves are free."""


def repair(boldness: float) -> Style:
    """A cooling from a given plan, from mild (0) to bold (1).

    A bold one rearranges much, and then puts back what does not pay. That ends better, if there is time for it.
    """

    def between(mild: float, bold: float) -> float:
        return float(mild * (bold / mild) ** boldness)

    return replace(
        PLANT,
        hottest=between(0.005, 0.5),
        warmth=between(0.5, 3),
        far=between(0.1, 0.2),
        one_job=between(0.02, 0.05),
        restore=between(0.05, 0.15),
    )


def far_reaching(style: Style) -> Style:
    """Whole jobs and campaigns in the longest windows. Those moves are slow, so there are fewer of them."""
    return replace(
        style, window=10**6, longest=Style.longest, moves=style.moves / 10, one_job=0.5, two_jobs=0.2, campaign=0.2
    )
