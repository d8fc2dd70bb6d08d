import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import fastmec
from tests.sweeps.support import SMALL


def test_true_shows_a_bar_on_standard_error(tmp_path, capsys):
    fastmec.run(fastmec.load_scenario(**SMALL), ["lru"], tmp_path / "r.h5", progress=True)
    fastmec.resume(tmp_path / "r.h5", 30, progress=True)
    fastmec.sweep(settings=SMALL, policies=["lru"], seeds=2, jobs=1, progress=True)
    printed = capsys.readouterr()
    assert all(text in printed.err for text in ("20/20 slots", "30/30 slots", "2/2 runs"))
    assert printed.out == ""


def test_in_a_notebook_the_bar_is_one_updated_output(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda data, raw: shown.append(data))
    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    displays = SimpleNamespace(display=lambda data, raw, display_id: handle)
    monkeypatch.setitem(sys.modules, "IPython.display", displays)
    fastmec.run(fastmec.load_scenario(**SMALL), ["lru"], progress=True)
    assert '<progress value="20" max="20">' in shown[-1]["text/html"]


def test_false_is_silent_and_other_values_are_refused(capsys):
    fastmec.run(fastmec.load_scenario(**SMALL), ["lru"], progress=False)
    assert capsys.readouterr().err == ""
    with pytest.raises(fastmec.InputError, match="True or a function"):
        fastmec.run(progress="yes")


@pytest.mark.skipif("NUMBA_DISABLE_JIT" in os.environ, reason="nothing compiles")
def test_compiling_is_announced_once_with_no_logging_set_up(tmp_path):
    code = "import fastmec._kernels.games\n"
    code += "from fastmec._kernels.support.draws import uniform\nuniform.compile('(u8, i8)')"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("Compiling")) == (0, 1)
