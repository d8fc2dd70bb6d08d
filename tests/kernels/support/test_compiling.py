"""What is compiled, and how tuples are passed."""

import gc
import os
import pkgutil
import subprocess
import sys
from importlib import import_module
from typing import NamedTuple

import numba
import numpy as np
import pytest

import fastmec
from fastmec import _kernels
from fastmec._kernels.support import announcing
from fastmec._kernels.support.jit import by_reference
from fastmec._kernels.support.quick.pipeline import KernelCompiler
from fastmec._kernels.support.switch import QUICK
from tests.games import draw_slot

pytestmark = pytest.mark.skipif(not QUICK, reason="these are the ways of quick compiling")
compiled = numba.njit(pipeline_class=KernelCompiler)
helper = numba.njit(pipeline_class=KernelCompiler, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@by_reference
class Pair(NamedTuple):
    values: np.ndarray
    step: float


def stepping():
    @helper
    def double(pair):
        pair.values[0] *= 2

    @compiled
    def step(pair):
        pair.values[0] += pair.step
        double(pair)
        return pair.values[:1]

    return step


def test_a_helper_reads_a_tuple_that_is_passed_by_reference():
    assert stepping()(Pair(np.ones(2), 2.0)) == [6]
    assert gc.isenabled()


def test_a_tuples_arrays_are_held_by_a_result_and_by_nothing_else():
    step, values = stepping(), np.ones(2)
    step(Pair(values, 1.0))
    gc.collect()
    before = sys.getrefcount(values)
    view = step(Pair(values, 1.0))
    assert sys.getrefcount(values) > before
    del view
    assert sys.getrefcount(values) == before


def test_the_kernel_under_way_is_named_with_its_seconds():
    def nothing():
        pass

    class Watcher(numba.core.event.Listener):
        def on_start(self, _):
            notes.append(announcing.compiling_now())

        on_end = on_start

    notes, nothing.__module__ = [], "fastmec._kernels.games.dynamics"
    with numba.core.event.install_listener("numba:run_pass", Watcher()):
        compiled(nothing)()
    assert notes[-1].startswith("compiling games.dynamics, ")
    assert notes[-1].endswith(" s")
    assert announcing.compiling_now() == ""


def sixty_channels():
    scenario = fastmec.load_scenario(users=150, channels=60, bandwidth=1.8e8)
    slot = draw_slot(np.random.default_rng(0), scenario)
    return fastmec.offload(*slot, scenario).choice.tolist()


def test_a_game_on_many_channels_is_the_same_in_plain_python():
    code = "from tests.kernels.support.test_compiling import *; print(sixty_channels())"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)
    assert printed.strip() == str(sixty_channels())
    assert len(set(sixty_channels())) == 61


def test_no_field_of_a_record_is_hidden_in_plain_python():
    """There, `record.size` is NumPy's own attribute, and not the field."""
    modules = pkgutil.walk_packages(_kernels.__path__, "fastmec._kernels.")
    values = [value for each in modules for value in vars(import_module(each.name)).values()]
    fields = {name for each in values if isinstance(each, np.dtype) for name in each.names or ()}
    assert "power" in fields
    assert not fields & {*dir(np.record)}
