"""The kernel cache on shared, full and damaged disks."""

import errno
import math
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from fastmec._kernels.caches.trim import trim
from fastmec._kernels.support import announcing, cache_folders, jit
from fastmec._kernels.support.quick import disk_cache
from fastmec._kernels.support.switch import QUICK

pytestmark = pytest.mark.skipif(not QUICK, reason="only quick compiling has this cache")


def double(value):
    return 2 * value


double.__module__ = "fastmec._kernels.support.arrays"


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    numba.config.reload_config()
    monkeypatch.setattr(cache_folders, "_said", set())
    monkeypatch.setattr(announcing, "_PAUSE_SECONDS", math.inf)  # only the cache writes to the log
    yield
    monkeypatch.undo()
    numba.config.reload_config()


def compiles(value=21):
    """Whether a new process would compile the kernel, which must be right either way."""
    fresh = jit.kernel(double)
    assert fresh(value) == 2 * value
    return not fresh.stats.cache_hits


def test_each_signature_compiles_once(caplog):
    assert [compiles(each) for each in (1, 0.25, 1, 0.25)] == [True, True, False, False]
    assert all(message.startswith("Compiling") for message in caplog.messages)


def test_other_versions_keep_their_own_files(tmp_path, monkeypatch):
    assert {numba.__version__, sys.modules["llvmlite"].__version__} <= set(disk_cache._VERSIONS)
    assert compiles()
    with monkeypatch.context() as other:
        other.setattr(disk_cache, "_VERSIONS", ("another",))
        assert compiles()
    assert not compiles()
    assert len(list(tmp_path.glob("*/*"))) == 2


def test_another_cpu_shares_no_file(tmp_path):
    assert compiles()
    (ours,) = tmp_path.glob("*/*")
    before = ours.read_bytes()
    script = "from tests.kernels.support.test_disk_cache import compiles; assert compiles()"
    other = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", script], env=other, check=True)
    assert (len(list(tmp_path.glob("*/*"))), ours.read_bytes()) == (2, before)


def test_a_change_in_an_imported_kernel_file_changes_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_folders, "_KERNELS", tmp_path)
    (tmp_path / "caller.py").write_text("from fastmec._kernels.callee import f")
    digests = set()
    for source in "f = 1", "f = 2":
        (tmp_path / "callee.py").write_text(source)
        digests.add(cache_folders._source_digest.__wrapped__("caller"))
    assert len(digests) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:-9], lambda old: old[:900] + b"?!" + old[902:]],
    ids=["empty", "cut", "changed"],
)
def test_a_damaged_file_is_replaced_and_mentioned_once(tmp_path, caplog, damage):
    assert [compiles(1), compiles(0.25)] == [True, True]
    for file in tmp_path.glob("*/*"):
        file.write_bytes(damage(file.read_bytes()))
    assert [compiles(each) for each in (1, 0.25, 1, 0.25)] == [True, True, False, False]
    (message,) = caplog.messages
    assert f"{tmp_path} cannot be read" in message


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_a_file_that_others_could_have_changed_is_replaced(tmp_path, caplog):
    assert compiles()
    (file,) = tmp_path.glob("*/*")
    file.chmod(0o666)
    assert [compiles(), compiles()] == [True, False]
    (message,) = caplog.messages
    assert f"{file} is open to other accounts" in message


def test_kernels_saved_under_an_open_umask_are_loaded(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "new/folders"))
    numba.config.reload_config()
    usual = os.umask(0)
    try:
        assert [compiles(), compiles()] == [True, False]
    finally:
        os.umask(usual)
    assert not caplog.messages


def test_a_full_quota_is_mentioned_once_and_leaves_nothing(tmp_path, monkeypatch, caplog):
    def refuse(path, contents):
        path.touch()
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [compiles(), compiles()] == [True, True]
    (message,) = caplog.messages
    assert re.search("quota exceeded.*NUMBA_CACHE_DIR", message)
    assert not list(tmp_path.glob("*/*"))


def test_kernels_run_where_no_folder_can_be_written(monkeypatch, caplog):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert compiles()
    assert "no cache folder can be written" in caplog.text


def test_kernels_run_if_numba_stores_code_in_another_way(monkeypatch, caplog):
    assert compiles()
    monkeypatch.delattr(disk_cache.CompileResult, "_rebuild")
    monkeypatch.delattr(disk_cache.CompileResult, "_reduce")
    assert compiles()
    assert len(caplog.messages) == 2


def test_an_unpickled_kernel_is_the_cached_one():
    script = (
        "import pickle, sys; kernel = pickle.load(sys.stdin.buffer);"
        "from fastmec._kernels.caches.trim import trim; assert kernel is trim"
    )
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(trim), check=True)
