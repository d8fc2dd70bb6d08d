"""Imports point against the flow of data."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "fastmec"
COMMAND = PACKAGE.parent / "cli" / "fastmec_cli"
FLOW = [
    *("_version", "_errors", "_memory", "_state", "_display", "_destinations", "_collecting"),
    *("_ended", "_own_code"),
    *("_kernels", "_plugins", "_scenario", "_tables", "_inputs", "_world"),
    *("_policies", "_solvers", "_queues", "_storage", "_learners", "_analysis", "_plots"),
    *("_advice", "_results", "_engine", "_sweeps", "_reproduction", "gym", "pettingzoo"),
]


def imports():
    """(the importing layer, the module imported), for every import statement."""
    for file in PACKAGE.rglob("*.py"):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield layer, node.module


def test_no_layer_imports_a_later_one():
    pairs = {
        (layer, module.split(".")[1])
        for layer, module in imports()
        if module.startswith("fastmec.")
    }
    upward = {(a, b) for a, b in pairs if a in FLOW and FLOW.index(b) > FLOW.index(a)}
    assert not upward


def import_graph():
    """What each module of the package and the command imports, wherever the statement stands."""
    files = {
        ".".join(file.relative_to(root.parent).with_suffix("").parts): file
        for root in (PACKAGE, COMMAND)
        for file in root.rglob("*.py")
    }
    graph = {}
    for name, file in files.items():
        imported = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name(
                    "." * node.level + (node.module or ""), name.rpartition(".")[0]
                )
                members = {f"{source}.{alias.name}" for alias in node.names}
                imported |= {member if member in files else source for member in members}
    return graph


def test_no_module_is_in_an_import_circle():
    graph = import_graph()
    assert "fastmec._plots.plot" in graph["fastmec._results.result"]  # inside a method
    assert "fastmec_cli.runs" in graph["fastmec_cli.main"]  # from . import runs
    TopologicalSorter(graph).prepare()  # Its CycleError lists a circle's modules.


def test_results_load_no_plotting_until_asked():
    code = "import sys, fastmec; fastmec.Result, fastmec.SweepResult; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"fastmec._plots", "matplotlib", "pandas"} & {*loaded}


def test_libraries_stay_in_their_layers():
    pairs = {(layer, module.split(".")[0]) for layer, module in imports()}
    assert {layer for layer, library in pairs if library == "torch"} == {"_learners"}
    assert not {library for _, library in pairs} & {"typer", "fastmec_cli"}
    assert {layer for layer, library in pairs if library == "rich"} == {"_display", "_engine"}
    of_kernels = {library for layer, library in pairs if layer == "_kernels"}
    assert of_kernels - sys.stdlib_module_names == {"numpy", "numba", "fastmec"}
