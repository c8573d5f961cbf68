"""Materials and their amounts as the cells of a workbook."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from changeover.core.errors import InputError
from changeover.core.problems.parts.materials import Amounts
from changeover.core.problems.problem import Problem
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Notation
from changeover.formats.sheets.stock.amounts import FINEST, Ledger

MATERIAL_COLUMNS = ("material", "stock", "quantity", "arrives", "unit")


class MaterialCells:
    """The cells that state a problem's materials."""

    def __init__(self, problem: Problem) -> None:
        self._materials = {own.name: own for own in problem.materials}

    def rows(self, when: Callable[[int | None], object]) -> Iterator[tuple[object, ...]]:
        """One for each material, and one for each delivery. `counted` and `unlimited` come last."""
        for own in self._materials.values():
            stock, is_plain = (
                None if own.stock is None else own.value(own.stock),
                own.stock is not None or own.deliveries,
            )
            yield (
                own.name,
                stock,
                None,
                None,
                own.unit,
                when(own.counted),
                "yes" if own.unlimited else None if is_plain else "no",
            )
            yield from ((own.name, None, own.value(amount), when(time), own.unit) for time, amount in own.deliveries)

    def listed(self, amounts: Amounts) -> str | None:
        """The cell that lists what work takes or gives."""
        return "; ".join(f"{name}: {Decimal(n) / self._materials[name].scale:f}" for name, n in amounts.items()) or None

    def unlistable(self) -> list[str]:
        """The materials whose names or amounts would not be read back as they are."""
        ledger = Ledger(Notation((), "point", None, True), {}, True)

        def is_read(name: str) -> bool:
            with suppress(InputError):
                return ledger.listed(f"{ledger.name(name)}: 2; {name}: 3") == {name: Fraction(5)}
            return False

        return [
            name
            for name, own in self._materials.items()
            if not is_read(name) or name in values.BLANKS or FINEST % own.scale
        ]
