"""The parameters of the exact methods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from changeover.core.errors import InputError, unknown
from changeover.core.runs.parameters import Parameters, parameter


@dataclass(frozen=True)
class Exact(Parameters):
    """The parameters that every exact method takes."""

    warm_start: float = parameter(0.0, "seconds of `search`, within the time limit, for the solver's start", high=1e6)


def _cp_sat_settings(given: object) -> str:
    """CP-SAT's parameters in its own text format, from that or from a mapping."""
    from google.protobuf import json_format, text_format
    from ortools.sat.sat_parameters_pb2 import SatParameters

    settings = SatParameters()
    for name in given if isinstance(given, Mapping) else re.findall(r"(\w+)\s*:", str(given)):
        if name not in SatParameters.DESCRIPTOR.fields_by_name:
            raise unknown("parameter of CP-SAT", name, SatParameters.DESCRIPTOR.fields_by_name)
    try:
        if isinstance(given, Mapping):
            json_format.ParseDict({key: getattr(value, "name", value) for key, value in given.items()}, settings)
        else:
            text_format.Parse(str(given), settings)
    except (json_format.Error, text_format.Error) as error:
        raise InputError(f"cp_sat: {error}; write it as in 'linearization_level:2 symmetry_level:0'") from None
    if settings.fix_variables_to_their_hinted_value:
        raise InputError("cp_sat: fixing the hinted values would make any start seem optimal; use fixed instead")
    return str(text_format.MessageToString(settings, as_one_line=True))


@dataclass(frozen=True)
class CpSat(Parameters):
    """What every method takes that calls CP-SAT."""

    cp_sat: str = parameter("", "CP-SAT's own parameters, as in 'linearization_level:2'", convert=_cp_sat_settings)


@dataclass(frozen=True)
class Cp(CpSat, Exact):
    """The parameters of `cp`."""


@dataclass(frozen=True)
class Mip(Exact):
    """The parameters of M1 to M6."""

    solver: str = parameter("highs", "a MIP solver by its name in Pyomo, such as gurobi, cplex, scip or cbc")


def warm_start_of(parameters: Parameters) -> float:
    """The seconds of `search` that go before a method."""
    return parameters.warm_start if isinstance(parameters, Exact) else 0
