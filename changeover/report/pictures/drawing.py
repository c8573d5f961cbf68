"""What all our pictures share: a plain style, and figures that need no screen."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from changeover.report.pictures.fonts import families_for

INK, MUTED, CLOSED, SETUP, LATE = "#1d2733", "#66727f", "#e3e6ea", "#4a5561", "#d7261e"
ACCENT, PAST = "#2f6fb0", "#c9ced4"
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


def shortened(name: str, most: int) -> str:
    """A name cut to `most` letters. It loses its middle, since names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most * 2 // 3]}\u2026{name[1 - (most - most * 2 // 3) :]}"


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
        """The picture as an SVG element for a web page."""
        svg = self.rendered("svg").decode()
        svg = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        return re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2)

    def _repr_png_(self) -> bytes:
        return self.rendered("png")
