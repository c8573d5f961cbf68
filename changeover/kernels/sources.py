"""The source files on which compiled code depends.

numba freezes the value of every global into a kernel. A constant can come from any module that the kernel's module
imports, and can be computed there from the constants of further modules.
"""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_COMPILERS = {"numba", "changeover.kernels.compiling"}
# Parsing every module would add a good part of a second to each start.
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def kernel_sources(package: Path) -> dict[str, str]:
    """By name, the text of the modules that compile anything, and of all that they import, however indirectly."""
    texts, paths = {}, {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        texts[name], paths[name] = path.read_text(encoding="utf-8", errors="replace"), parts

    @cache
    def imports(name: str) -> set[str]:
        # Where the core imports anything above it, that is to show or convert itself.
        layer = f"{package.name}.core" if paths[name][1:2] == ("core",) else ""
        return {own for own in _imported(texts[name], paths[name]) if own.startswith(layer)}

    waiting = [
        name for name, text in texts.items() if ("numba" in text or "compiling" in text) and imports(name) & _COMPILERS
    ]
    reached = set(waiting)
    while waiting:
        further = (imports(waiting.pop()) & texts.keys()) - reached
        reached |= further
        waiting += further
    return {name: texts[name] for name in sorted(reached)}


def _imported(text: str, parts: tuple[str, ...]) -> Iterator[str]:
    """Every name in a module's imports that could be a module's. `parts` is the module's own path."""
    for origin, listed in _IMPORT.findall(re.sub("#.*", "", text)):
        if dots := len(origin) - len(origin.lstrip(".")):
            origin = ".".join([*parts[:-dots], origin[dots:]]).rstrip(".")
        names = re.findall(r"[\w.]+", listed)
        for name in [origin, *(f"{origin}.{name}" for name in names)] if origin else names:
            yield "numba" if name.startswith("numba.") else name
