"""What all our pictures share: colours, a plain style, and figures that need no screen."""

import colorsys
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from changeover.report.fonts import families_for

INK, MUTED, CLOSED, SETUP, LATE = "#1d2733", "#66727f", "#e3e6ea", "#4a5561", "#d7261e"
ACCENT, PAST = "#2f6fb0", "#c9ced4"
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
_STYLE: Any = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # Users' names are text, dollar signs and all.
    "text.usetex": False,
    "axes.edgecolor": "#c3c9d0",
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-6, 12),
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#edeff2",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "changeover",
}


def colour(number: int) -> str:
    """Colours that differ, and are light enough for dark text."""
    if number < len(_PALETTE):
        return _PALETTE[number]
    parts = colorsys.hls_to_rgb(0.07 + 0.83 * (number * 0.618034 % 1), 0.66 + 0.06 * (number % 3), 0.5)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def shortened(name: str, most: int) -> str:
    """A name of at most so many letters. It loses its middle, since names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most * 2 // 3]}\u2026{name[1 - (most - most * 2 // 3) :]}"


def colours(names: Sequence[str]) -> list[str]:
    """One for each name. A family that is called by a colour gets that one."""
    own = [_NAMED.get(name.lower()) for name in names]
    spare = (shade for shade in map(colour, count()) if shade not in own[:100])
    return [shade or next(spare) for shade in own]


@contextmanager
def style(names: Iterable[str] = ()) -> Iterator[None]:
    """Draw and save inside this, with fonts for the letters in `names`. One that no font has shows as a box."""
    with mpl.rc_context(_STYLE | {"font.family": families_for(names)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Picture(Figure):  # type: ignore[misc]
    """A figure that shows itself in a notebook without pyplot."""

    def __init__(self, width: float = 7, height: float = 3.5) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def rendered(self, kind: str) -> bytes:
        """The content of a png, svg or pdf file."""
        content = io.BytesIO()
        with style():
            self.savefig(content, format=kind, dpi=130)
        return content.getvalue()

    def inline(self) -> str:
        """An element for a web page."""
        svg = self.rendered("svg").decode()
        svg = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        return re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2)

    def _repr_png_(self) -> bytes:
        return self.rendered("png")
