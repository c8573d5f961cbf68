"""The colours of families and jobs."""

import colorsys
from collections.abc import Sequence
from itertools import count

from changeover.report.view import Step, View

# No red, which is for lateness, and no grey, which is for setups and downtime.
_PALETTE = (
    "#6fa8dc",
    "#f4b15c",
    "#7cc48a",
    "#b79ad9",
    "#5ec4c0",
    "#e6d260",
    "#eea3c4",
    "#c2a284",
    "#a9c95f",
    "#8f9fe8",
)
_NAMED = {"white": "#eadfc3", "black": "#939aa3", "grey": "#bcc1c7", "gray": "#bcc1c7", "red": "#ee8f87"}
_NAMED |= dict(zip(("blue", "orange", "green", "purple", "teal", "yellow", "pink", "brown"), _PALETTE, strict=False))


def colour(number: int) -> str:
    """Colours that differ, and are light enough for dark text."""
    if number < len(_PALETTE):
        return _PALETTE[number]
    parts = colorsys.hls_to_rgb(0.07 + 0.83 * (number * 0.618034 % 1), 0.66 + 0.06 * (number % 3), 0.5)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def colours(names: Sequence[str]) -> list[str]:
    """One for each name. A family that is called by a colour gets that one."""
    own = [_NAMED.get(name.lower()) for name in names]
    spare = (shade for shade in map(colour, count()) if shade not in own[:100])
    return [shade or next(spare) for shade in own]


def groups(view: View) -> dict[str, str]:
    """The colours of families, or of jobs if there are none. They are the same in every plan of a problem."""
    used = dict.fromkeys(map(group_of, view.steps))
    known = [name for name in (*view.problem.families, *(job.name for job in view.problem.jobs)) if name in used]
    names = list(dict.fromkeys([*known, *used]))
    return dict(zip(names, colours(names), strict=True))


def group_of(step: Step) -> str:
    """A step's family, or else its job."""
    return step.family or next(iter(step.jobs), "")
