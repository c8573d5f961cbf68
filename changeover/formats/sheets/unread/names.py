"""The names that a file gives to its jobs, machines, products, people and shifts, and the cells that use them."""

from collections.abc import Iterable
from typing import Any

from changeover.formats.sheets.cells import kinds, values

_DIGITS = "0123456789"


class Names:
    """A file's names, grouped by what they name. The file `lacks_machines` if it names no machine."""

    def __init__(self, lacks_machines: bool, **names: Iterable[str]) -> None:
        self.lacks_machines = lacks_machines
        self._known = {what: set(map(values.skeleton, own)) for what, own in names.items()}
        self._stems = {name.rstrip(_DIGITS) for name in self._known["machines"] if name[-1:].isdigit()} - {""}

    def in_cells(self, cells: Iterable[Any]) -> set[str]:
        """What a column's cells name, alone or in lists. Numbers count only if most of them are such names.

        Beside a Press 1, a Press 2 is a machine even if nothing else names it.
        """
        texts = filter(None, map(values.name_or_none, kinds.distinct(cells)))
        said = {values.skeleton(name) for text in texts for name in (text, *values.listed(text))}
        found = {what: said & known for what, known in self._known.items()}
        if all(name[-1:].isdigit() and name.rstrip(_DIGITS) in self._stems for name in said):
            found["machines"] = said
        return {what for what, own in found.items() if 2 * len(own) > len(said) or not all(map(str.isdigit, own))}
