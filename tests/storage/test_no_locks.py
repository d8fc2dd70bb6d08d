"""File systems without `flock`. HDF5 calls it from C, so it is replaced there, for a process."""

import errno
import os
import shutil
import subprocess
import sys

import pytest

import fastmec
from fastmec._storage import files
from fastmec_cli import runs

pytestmark = pytest.mark.processes

RUN = "run --policy lru --set slots=30"
SWEEP = "sweep --policy lru --set slots=5 --vary users=4,5 --seeds 1 --jobs 1 --out s.h5"
COMMANDS = """
import sys
from fastmec_cli.main import app
for words in sys.argv[1:]:
    assert not app(words.split(), standalone_mode=False), words
"""


@pytest.fixture
def without_locks(tmp_path, tmp_path_factory):
    """without_locks(errno, *commands) runs them in one process, where `flock` fails so."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("shim") / "flock.so"

    def run(number, *commands, **environment):
        source = f"#include <errno.h>\nint flock(int f, int how) {{ errno = {number}; return -1; }}"
        compiler = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
        subprocess.run(compiler, input=source, text=True, check=True)
        return subprocess.run(
            [sys.executable, "-c", COMMANDS, *commands],
            env=os.environ | {"LD_PRELOAD": str(library)} | environment,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=240,
        )

    return run


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def test_files_are_written_and_read_with_one_warning(without_locks, tmp_path, number):
    for left_by_a_kill_or_a_rival in ".run.h5.lock", ".run-1.h5.lock":
        (tmp_path / left_by_a_kill_or_a_rival).touch()
    ended = without_locks(
        number,
        *(RUN, f"{RUN} --out run.h5", "resume run.h5 --slots 40", "show run.h5"),
        *(SWEEP, SWEEP, "show s.h5", "export run.h5 --out a.csv"),
    )
    assert ended.returncode == 0, ended.stderr
    assert ended.stderr.count("warning") == ended.stderr.count("has no locks") == 1
    assert sorted(os.listdir(tmp_path)) == [".run-1.h5.lock", "a.csv", "run-2.h5", "run.h5", "s.h5"]
    assert fastmec.open_result(tmp_path / "run.h5").slots_done == 40


def test_a_lock_that_the_user_insists_on_is_not_called_damage(without_locks, command):
    command(f"{RUN} --out run.h5")
    ended = without_locks(errno.ENOLCK, "show run.h5", HDF5_USE_FILE_LOCKING="TRUE")
    assert "cannot lock run.h5: set HDF5_USE_FILE_LOCKING=FALSE" in ended.stderr


def test_the_search_for_a_fresh_name_passes_files_and_rivals_and_ends(
    command, tmp_path, monkeypatch
):
    monkeypatch.setattr(runs, "_MOST_RIVALS", 2)
    for number in 1, 2, 3:
        (tmp_path / f"run-{number}.h5").touch()
    with files.exclusive(tmp_path / "run-4.h5"):
        with files.exclusive(tmp_path / "run-5.h5"):
            assert "give one with --out" in command(RUN, 2).output
        command(RUN)
    assert fastmec.open_result("run-5.h5").complete
