"""Typed parameters. A method declares a frozen dataclass whose fields come from `parameter`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from changeover.core import values
from changeover.core.errors import InputError, shown, unknown

T = TypeVar("T")


@dataclass(frozen=True)
class Parameters:
    """The base of every method's parameters, and all that a method without any needs."""


def parameter(
    default: T,
    about: str,
    *,
    low: float = 0,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    tune: tuple[float, float] | None = None,
    convert: Callable[[object], T] | None = None,
) -> T:
    """Declare a parameter. Its type is that of `default`: a number lies between `low` and `high`, and anything but a
    number, text or a truth value needs `convert`. Tuning tries the choices, the range `tune`, or all of a range
    that ends at 1."""
    limits = {"low": low, "high": high, "choices": choices, "tune": tune}
    return field(default=default, metadata={"about": about, "convert": convert, **limits})


def tuning_ranges(kind: type[Parameters]) -> dict[str, Any]:
    """The parameters that can be tuned, each with its choices or its lowest and highest value."""
    found = {}
    for item in fields(kind):
        about = item.metadata
        if span := about["choices"] or about["tune"] or ((about["low"], 1.0) if about["high"] == 1 else None):
            found[item.name] = span
    return found


def recorded(parameters: Parameters) -> dict[str, object]:
    """Parameters as a result file holds them and `--set` takes them.

    A function stands by its name, and what is not set is left out.
    """

    def plain(value: object) -> object:
        if isinstance(value, tuple):
            return ",".join(str(getattr(item, "__name__", item)) for item in value)
        return getattr(value, "__name__", type(value).__name__) if callable(value) else value

    given = {item.name: getattr(parameters, item.name) for item in fields(parameters)}
    return {name: plain(value) for name, value in given.items() if value not in ("", None)}


def settle(kind: type[Parameters], given: Mapping[str, object]) -> Parameters:
    """Parameters from values or from their text, as `--set` gives it."""
    declared = {item.name: item for item in fields(kind)}
    for name in given:
        if name not in declared:
            raise unknown("parameter", name, declared)
    return kind(**{name: _converted(declared[name], value) for name, value in given.items()})


def _converted(item: Field[Any], value: object) -> object:
    what, low, high = f"parameter {item.name}", item.metadata["low"], item.metadata["high"]
    if item.metadata["convert"]:
        return item.metadata["convert"](value)
    if isinstance(item.default, bool):
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{what} is {shown(value)}; give true or false")
        return str(value).lower() == "true"
    if isinstance(item.default, str):
        if item.metadata["choices"] and value not in item.metadata["choices"]:
            raise unknown(item.name, value, item.metadata["choices"])
        return values.name(value, what)
    try:
        number = float(value) if isinstance(value, str) or values.is_number(value) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high):
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} is {shown(value)}; give a number {span}")
    return values.whole(number, what, int(low)) if isinstance(item.default, int) else number
