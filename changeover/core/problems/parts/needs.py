"""What work or a setup needs of the resources: all that it `uses`, and `one_of` each of some lists."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from changeover.core import values
from changeover.core.errors import InputError, shown
from changeover.core.limits import MAX_AMOUNT, MAX_PICKS

Amount = int | Mapping[str, int]
"""One number, or a map by machine that has 0 for those left out."""
Uses = Mapping[str, Amount]
OneOf = tuple[tuple[str, ...], ...]


class Needs:
    """What operations, their modes and setups have in common."""

    __slots__ = ()
    uses: Uses
    one_of: OneOf

    def may_hold(self) -> list[str]:
        """Every resource that it names."""
        return list(dict.fromkeys([*self.uses, *(name for names in self.one_of for name in names)]))

    def offers(self, chosen: Sequence[str]) -> bool:
        """Whether these are one of each list, in order."""
        return len(chosen) == len(self.one_of) and all(map(tuple.__contains__, self.one_of, chosen))

    def held_on(self, machine: str, chosen: Iterable[str] = ()) -> dict[str, int]:
        """By resource, the amounts that it holds on a machine, with one unit of each that is `chosen`."""
        held = {name: own for name, amount in self.uses.items() if (own := amount_on(amount, machine))}
        for name in chosen:
            held[name] = held.get(name, 0) + 1
        return held

    def staffed(self, machine: str, peaks: Mapping[str, int], last: Collection[str] = ()) -> tuple[str, ...] | None:
        """One of each list, so that no more is held than there ever is; or None. Those that are `last` are spared."""
        spare = {name: peaks[name] - amount for name, amount in self.held_on(machine).items()}
        chosen: dict[int, str] = {}

        def staff(number: int, tried: set[str]) -> bool:
            """Find a resource for the list of this number by an augmenting path, and say whether there is one."""
            for name in sorted(self.one_of[number], key=last.__contains__):
                if name not in tried:
                    tried.add(name)
                    rivals = [other for other, own in chosen.items() if own == name]
                    if len(rivals) < spare.get(name, peaks[name]) or any(staff(other, tried) for other in rivals):
                        chosen[number] = name
                        return True
            return False

        if min(spare.values(), default=0) < 0 or not all(staff(n, set()) for n in range(len(self.one_of))):
            return None
        return tuple(chosen[number] for number in range(len(self.one_of)))

    def shortage(self, subject: str, machine: str, peaks: Mapping[str, int]) -> str:
        """Why it cannot be `staffed`, and the cure."""
        for name, amount in self.held_on(machine).items():
            if amount > peaks[name]:
                text = f"{subject} needs {amount} of {name!r} on {machine!r}, and there are never more than"
                return f"{text} {peaks[name]}; raise that capacity, or lower the need"
        absent = [names for names in self.one_of if not any(peaks[name] for name in names)]
        lists = ", and ".join(" or ".join(map(repr, names)) for names in absent[:1] or self.one_of)
        fault = "but none of them is ever there" if absent else "at once with all else, and there are never so many"
        return f"{subject} needs {lists}, {fault}; raise a capacity, or name somebody else"


def amount_on(amount: Amount, machine: str) -> int:
    """An amount as it is on one machine."""
    return amount if isinstance(amount, int) else amount.get(machine, 0)


def as_uses(uses: object) -> Uses:
    """What a user gave as `uses`, checked."""
    if uses is values.NOTHING:
        return values.NOTHING
    if not isinstance(uses, Mapping):
        raise InputError(f'uses is {shown(uses)}; give an amount of each resource, as in {{"fitters": 1}}')
    checked = {values.name(name, "a resource in uses"): _amount(amount, name) for name, amount in uses.items()}
    return values.FrozenMap(checked) or values.NOTHING


def _amount(amount: object, name: str) -> Amount:
    if not isinstance(amount, Mapping):
        return values.whole(amount, f"the use of {name!r}", high=MAX_AMOUNT)
    return values.FrozenMap(
        (machine, values.whole(own, f"the use of {name!r} on {shown(machine)}", high=MAX_AMOUNT))
        for machine, own in amount.items()
    )


def as_one_of(given: object) -> OneOf:
    """What a user gave as `one_of`, checked."""
    lists = values.listed(given, "one_of")
    if any(isinstance(names, str) for names in lists):
        raise InputError(f'one_of is {shown(given)}; give a list of lists, as in [["Op1", "Op2"]]')
    checked = tuple(values.names(names, f"one_of[{number}]") for number, names in enumerate(lists))
    if () in checked:
        raise InputError(f"one_of[{checked.index(())}] is empty, so nobody can do this; name at least one resource")
    if math.prod(max(2, len(names)) for names in checked) > MAX_PICKS:
        raise InputError(f"one_of leaves over {MAX_PICKS:,} ways to choose; make those who are alike one resource")
    return checked
