"""TOML files, and among them the one that holds a method's parameters."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from changeover.core.errors import InputError, at
from changeover.formats import documents, files

FORMAT, VERSION = "changeover-parameters", 1


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    try:
        return tomllib.loads(files.read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{error}; correct the TOML there") from None


def load(path: Path) -> tuple[str, dict[str, Any]]:
    """Read a method's name and its parameters from a file."""
    with at(path):
        document = {"format": FORMAT, "version": VERSION} | read_toml(path)
        documents.take_header(document, FORMAT, VERSION)
        given = documents.check_fields(document, ("method", "parameters", "tuning"), ("method",))
        if not isinstance(parameters := given.get("parameters", {}), dict):
            raise InputError("parameters is no table; put them under a line [parameters]")
        return str(given["method"]), parameters


def read_parameters(path: Path, method: object) -> dict[str, Any]:
    """The parameters in a file, which must be for this method."""
    stated, parameters = load(path)
    if stated != method:
        raise InputError(f"{path}: it is for the method {stated}, not {method}; choose that one")
    return parameters


def write_parameters(path: Path, method: str, parameters: Mapping[str, object], tuning: Mapping[str, object]) -> None:
    """Write a file atomically. `tuning` records how the values were found."""
    lines = []
    head = {"format": FORMAT, "version": VERSION, "method": method}
    for title, table in (("", head), ("\n[parameters]\n", parameters), ("\n[tuning]\n", tuning)):
        pairs = ((key, json.dumps(value, ensure_ascii=False)) for key, value in table.items() if value is not None)
        lines += [title, *(f"{key} = {value}\n" for key, value in pairs)]
    with at(path):
        files.write_text(path, lines)
