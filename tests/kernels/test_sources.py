"""The cache's key covers every module from which a kernel could take a constant."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

from changeover.kernels import sources

PACKAGE = Path(sources.__file__).parents[1]


def import_graph():
    """Who imports whom, according to Python's own parser."""
    graph = nx.DiGraph()
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        graph.add_node(name, text=path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(graph.nodes[name]["text"])):
            if isinstance(node, ast.Import):
                graph.add_edges_from((name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                graph.add_edge(name, origin)
                graph.add_edges_from((name, f"{origin}.{alias.name}") for alias in node.names)
    return graph


def test_all_that_a_compiling_module_can_reach_is_in_the_key():
    graph = import_graph()
    upward = [
        (a, b) for a, b in graph.edges if a.startswith("changeover.core.") and not b.startswith("changeover.core")
    ]
    graph.remove_edges_from(upward)
    compilers = [name for name in graph if name.split(".")[0] == "numba" or name == "changeover.kernels.compiling"]
    compiling = {user for name in compilers for user in graph.predecessors(name)}
    reached = compiling.union(*(nx.descendants(graph, name) for name in compiling))
    expected = {name for name in reached if "text" in graph.nodes[name]}
    assert {"changeover.kernels.engine.rules.loads", "changeover.core.schedules.measures"} <= expected
    assert set(sources.kernel_sources(PACKAGE)) == expected


def test_no_module_of_the_key_hides_an_import_in_a_string():
    """The key could not follow it. The exceptions load what a child is to work on."""
    texts = sources.kernel_sources(PACKAGE)
    hiding = [name for name, text in texts.items() if "import_module" in text or "__import__" in text]
    assert hiding == ["changeover.core.runs.process", "changeover.kernels.compiling_ahead"]


@pytest.mark.parametrize(
    "statement",
    [
        "from changeover.core.limits import LIMIT",
        "from changeover.core import limits",
        "from changeover.core import (  # (two lines)\n    other,\n    limits as bounds,\n)",
        "import os, changeover.core.limits as bounds",
        "from ..core import limits",
        "from ..core.limits import LIMIT",
        "def late():\n    from changeover.core.limits import LIMIT",
    ],
)
@pytest.mark.parametrize(
    "compiler", ["import numba", "from numba.extending import overload", "from . import compiling"]
)
def test_every_way_to_import_is_followed(tmp_path, statement, compiler):
    modules = {"kernels/user": f"{compiler}\n{statement}\n", "core/limits": "LIMIT = 1\n", "core/unused": ""}
    for name, text in modules.items():
        path = tmp_path / "changeover" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert list(sources.kernel_sources(tmp_path / "changeover")) == [
        "changeover.core.limits",
        "changeover.kernels.user",
    ]
