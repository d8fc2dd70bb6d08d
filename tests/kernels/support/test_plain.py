"""Compiling through Numba's public interface, and when that is chosen."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from fastmec._kernels.support import switch

ROOT = Path(__file__).parents[3]
pytestmark = [
    pytest.mark.processes,
    pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled"),
]

CALLEE = """
from fastmec._kernels.support.jit import inline

@inline
def step():
    return {}
"""
CALLER = """
from typing import NamedTuple
import numpy as np
from fastmec._kernels.callee import step
from fastmec._kernels.support.jit import by_reference
from fastmec._kernels.support.jit import lean_kernel, lowest_bit, scratch
from fastmec._kernels.support.jit import prefetch

@by_reference
class Words(NamedTuple):
    words: np.ndarray
    stepped: bool

@lean_kernel
def lowest(given, index):
    prefetch(given.words, index)
    found = scratch(np.int64, 1)
    found[0] = lowest_bit(given.words[index])
    return found[0] + step() if given.stepped else found[0]
"""
PROGRAM = """
from fastmec._kernels.caller import *
words = np.array([-(2**63), 12])
found = lowest(Words(words, True), 0), lowest(Words(words, False), 1)
print(*found, "loaded" if lowest.stats.cache_hits else "compiled")
"""


def plainly(*words, cwd=ROOT, **variables):
    env = os.environ | {"FASTMEC_PLAIN_NUMBA": "1", "NUMBA_BOUNDSCHECK": "0"} | variables
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


def passes_plainly(*tests):
    ended = plainly("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)
    assert ended.returncode == 0, ended.stdout + ended.stderr


@pytest.mark.parametrize(
    ("version", "variable", "quick"),
    [
        ("0.61.0", "", True),
        ("0.68.1", "0", True),
        ("0.68.1", "1", False),
        ("0.999.0rc1", "", False),
        ("1.61.0", "", False),
    ],
)
def test_compiling_is_quick_on_tested_versions_unless_told(monkeypatch, version, variable, quick):
    monkeypatch.setattr(numba, "__version__", version)
    monkeypatch.setenv("FASTMEC_PLAIN_NUMBA", variable)
    assert runpy.run_path(switch.__file__)["QUICK"] is quick


def test_the_tested_versions_run_from_the_oldest_allowed_to_the_pinned_one():
    assert f'"numba>={switch.TESTED[0]}"' in (ROOT / "pyproject.toml").read_text()
    assert f"\nnumba=={switch.TESTED[-1]}." in (ROOT / "constraints.txt").read_text()


def test_only_quick_compiling_names_numbas_internals():
    imported = set()
    for file in ROOT.glob("fastmec/**/*.py"):
        if file.parent.name != "quick":
            assert not re.search(r"numba\.(core|np|cpython|_[a-z])|\b_nrt", file.read_text()), file
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Import):
                    imported |= {each.name for each in node.names}
                elif isinstance(node, ast.ImportFrom):
                    imported.add(node.module)
    ours = {name for name in imported if name.startswith(("numba", "llvmlite"))}
    assert ours == {"numba", "numba.extending"}


def test_no_kernel_file_then_imports_quick_compiling():
    code = "import sys; from pkgutil import walk_packages; from fastmec import _kernels as k\n"
    code += "for each in walk_packages(k.__path__, 'fastmec._kernels.'):\n"
    code += "    if '.quick.' not in each.name: __import__(each.name)\n"
    ended = plainly("-c", code + "print(*sys.modules)")
    assert "fastmec._kernels.games.dynamics" in ended.stdout, ended.stderr
    assert "support.quick." not in ended.stdout


def test_the_cache_is_used_but_never_stale_unchecked_or_open_to_others(tmp_path):
    kernels, cache = tmp_path / "fastmec/_kernels", tmp_path / "cache"
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "fastmec/_kernels/support", kernels / "support", ignore=unwanted)
    (tmp_path / "fastmec/__init__.py").touch()
    (kernels / "caller.py").write_text(CALLER)

    def run(step, program=PROGRAM, **variables):
        (kernels / "callee.py").write_text(CALLEE.format(step))
        return plainly("-B", "-c", program, cwd=tmp_path, NUMBA_CACHE_DIR=str(cache), **variables)

    first, second = run(100), run(100)
    assert (first.stdout, second.stdout) == ("163 2 compiled\n", "163 2 loaded\n"), first.stderr
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
    assert run(200).stdout == "263 2 compiled\n"
    beyond = PROGRAM.replace("True), 0)", "True), 2)")
    assert "IndexError" in run(200, beyond, NUMBA_BOUNDSCHECK="1").stderr
    cache.chmod(0o777)
    opened = run(200)
    assert opened.stdout == "263 2 compiled\n"
    assert f"{cache} is passed over" in opened.stderr


def test_python_can_call_helpers():
    passes_plainly("tests/kernels/support/test_calls_from_python.py")


@pytest.mark.slow
def test_the_released_figures_are_the_same():
    passes_plainly("tests/release")
