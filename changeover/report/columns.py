"""Values in aligned columns of text."""

from collections.abc import Sequence

from rich.cells import cell_len

from changeover.core.problems.parts.clock import Clock

Table = tuple[Sequence[str], Sequence[Sequence[object]]]


class Figure(str):
    """Text that stands in a column as a number does."""


class Best(Figure):
    """A figure that is set in bold, where the format can."""


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns: numbers to the right, the rest to the left. None is an empty cell."""
    cells = [list(header)] + [[cell(value) for value in row] for row in rows]
    widths = [max(cell_len(row[c]) for row in cells) for c in range(len(header))]
    right = [any(is_figure(row[c]) for row in rows) for c in range(len(header))]
    lines = []
    for row in cells:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        padded = (gap + text if r else text + gap for text, gap, r in zip(row, gaps, right, strict=True))
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def filled(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """A table without its empty columns."""
    used = [c for c in range(len(header)) if any(row[c] not in (None, "") for row in rows)]
    return [header[c] for c in used], [[row[c] for c in used] for row in rows]


def is_figure(value: object) -> bool:
    """Whether a value stands to the right."""
    return isinstance(value, int | float | Figure)


def cell(value: object) -> str:
    """A value as a table shows it."""
    return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)


def count(number: int, noun: str) -> str:
    """A number and its noun, in the plural where it has to be."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def value(clock: Clock | None, level: str, number: int | None) -> object:
    """The value of a measure or a level for a table, in the user's unit."""
    return number if clock is None or number is None else Figure(clock.value_text(level, number))
