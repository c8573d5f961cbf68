"""The names of materials and their amounts, which may have decimals and units."""

import math
import re
from collections import defaultdict
from fractions import Fraction

from changeover.core.errors import InputError, shown
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.cells.notation import Notation, Number
from changeover.formats.sheets.vocabulary import AMOUNTS, SCALES, key

FINEST = 10**6
"""The most steps into which a unit is divided. Finer amounts are rounded to the safe side."""
_SEPARATORS = re.compile(r"[;|\n]|(?<!\d),|,(?!\d)|\s[+&]\s")
_NUMBER = r"\d(?:[\d.,']*\d)?"
_AMOUNT_FIRST = re.compile(rf"(?P<number>{_NUMBER})(?:\s*[\u00d7*]\s*|\s*x\s+|\s*)(?P<rest>\S.*)")
_AMOUNT_LAST = re.compile(rf"(?P<name>.*\S)(?:\s*[:=\u00d7*]\s*|\s+x\s*)(?P<number>{_NUMBER})\s*(?P<unit>[^\W\d]*)")
_UNMARKED = re.compile(rf"(?P<name>.*\S)\s+(?P<number>{_NUMBER})\s*(?P<unit>[^\W\d]*)")


class Ledger:
    """Each material that is met, in its first spelling and its first unit. `meant` is what the user says of a name."""

    def __init__(self, notation: Notation, meant: dict[str, str], is_literal: bool = False) -> None:
        self._notation, self._meant, self._is_literal = notation, meant, is_literal
        self._names: dict[str, str] = {}
        self._scales: dict[str, int] = defaultdict(lambda: 1)
        self.units: dict[str, str] = {}

    def _key(self, name: str) -> str:
        return name if self._is_literal else values.skeleton(self._meant.get(name, name))

    def name(self, cell: object) -> str:
        """A material's, which is known from then on."""
        name = values.name(cell).strip()
        return self._names.setdefault(self._key(name), self._meant.get(name, name))

    def known(self, name: str | None) -> str | None:
        """A material's name, if that material has been met."""
        return self._names.get(self._key(name)) if name else None

    def quantity(self, cell: object) -> tuple[Number, str]:
        """A cell's number, and its unit if it has one."""
        number, unit = values.amount(self._notation, cell)
        if number is None or number < 0:
            raise InputError(f"{shown(cell)} is no quantity of 0 or more; write it as 200 or 1.5 kg")
        return number, unit

    def converted(self, material: str, number: Number, unit: str | None) -> Fraction:
        """An amount in the material's unit."""
        if not unit:
            return Fraction(number)
        usual = self.units.setdefault(material, unit.strip())
        mine, theirs = (AMOUNTS.get(key(own)) or key(own).removesuffix("s") for own in (unit, usual))
        if mine == theirs:
            return Fraction(number)
        if not (scale := next((own for own in SCALES.values() if mine in own and theirs in own), None)):
            raise InputError(f"{material!r} is counted in {usual} elsewhere, and here in {unit}; use one unit")
        return number * Fraction(scale[mine], scale[theirs])

    def listed(self, cell: object) -> dict[str, Fraction]:
        """A list such as `60 resin; 2.5 kg pigment; bolts: 4`."""
        amounts: dict[str, Fraction] = defaultdict(Fraction)
        text = cell if isinstance(cell, str) else values.name(cell)
        for part in filter(None, map(str.strip, _SEPARATORS.split(text))):
            name, number, unit = self._parsed(" ".join(part.split()))
            material = self.name(name)
            amounts[material] += self.converted(material, self.quantity(number)[0], unit)
        return dict(amounts)

    def _parsed(self, part: str) -> tuple[str, str, str]:
        """A name, a number and a unit."""
        if not self.known(part):
            first, last = _AMOUNT_FIRST.fullmatch(part), _AMOUNT_LAST.fullmatch(part)
            if last and not (first and self.known(first["rest"])):
                return last["name"], last["number"], last["unit"]
            if first and not self.known(first["rest"]):
                unit, _, name = first["rest"].partition(" ")
                if (name := name.strip().removeprefix("of ")) and (key(unit) in AMOUNTS or self.known(name)):
                    return name, first["number"], unit
            if (last := _UNMARKED.fullmatch(part)) and (self.known(last["name"]) or key(last["unit"]) in AMOUNTS):
                return last["name"], last["number"], last["unit"]
            if first and (self.known(first["rest"]) or not part.removeprefix(first["number"])[0].isalnum()):
                return first["rest"], first["number"], ""
        raise InputError(f"{shown(part)} does not say how much of what; write it as in 60 resin, or resin: 2.5 kg")

    def keep(self, material: str, amount: Number) -> None:
        """An amount that the problem will have."""
        self._scales[material] = min(FINEST, math.lcm(self._scales[material], amount.denominator))

    def scale(self, material: str) -> int:
        """What makes all of its amounts whole."""
        return self._scales[material]

    def whole(self, material: str, amount: Number, up: bool) -> int:
        """An amount that was kept, in the problem's numbers."""
        return (math.ceil if up else math.floor)(amount * self._scales[material])
