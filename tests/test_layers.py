"""Imports point against the flow of data."""

import ast
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "fastmec"
FLOW = [
    *("_version", "_errors", "_memory", "_display"),
    *("_kernels", "_plugins", "_scenario", "_tables", "_inputs", "_world"),
    *("_policies", "_solvers", "_storage", "_learners", "_analysis", "_plots", "_engine"),
    *("_sweeps", "_reproduction", "gym", "pettingzoo"),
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
    assert upward == {("_analysis", "_plots")}  # a result's `plot`, which imports when called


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
