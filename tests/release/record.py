"""Records a revision's figures and samples, as those in tests/samples/release were.

    python -m tests.release.record 38499bb FOLDER

It writes only what FOLDER lacks, so a new case can be added and a stored one is never replaced.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import fastmec
from bench import revisions
from tests.release.cases import BY_USER, CASES, SERIES
from tests.release.improving import COMPARISONS
from tests.release.stopped import RUNS, SWEEPS

_PACKAGES = Path(fastmec.__file__).parents[1]
_CHECKPOINT_SECONDS, _ROWS_SECONDS = 10.1, 1.1  # just over the intervals at which a run writes


def record(folder):
    path = folder / "figures.npz"
    stored = dict(np.load(path)) if path.exists() else {}
    makers = CASES | {name: lambda c=c: {"means": c.means()} for name, c in COMPARISONS.items()}
    makers |= {name: lambda name=name: _whole_run(name) for name in RUNS}
    makers |= {name: lambda name=name: _whole_sweep(name) for name in SWEEPS}
    for name in sorted(makers.keys() - {key.partition("/")[0] for key in stored}):
        stored |= {f"{name}/{key}": values for key, values in makers[name]().items()}
    np.savez_compressed(path, **stored)

    for name in SWEEPS:
        if not (folder / name).exists():
            _kill_sweep(name, folder / name)
    with tempfile.TemporaryDirectory() as scratch:
        code = "from tests.release.record import run_until_killed; run_until_killed({!r})".format
        lacking = [name for name in RUNS if not (folder / f"{name}.h5").exists()]
        runs = {
            name: revisions.python(_PACKAGES, "-c", code(name), cwd=scratch) for name in lacking
        }
        for name, process in runs.items():
            if process.wait() != -signal.SIGKILL:
                sys.exit(f"{name} ended before it was killed")
            shutil.copy(Path(scratch, f"{name}.h5"), folder)


def run_until_killed(name):
    """Dawdles until the run writes a checkpoint, then until it writes more rows, and dies."""
    pauses = [(50, _CHECKPOINT_SECONDS), (120, _ROWS_SECONDS)]  # from which slot, and how long

    def progress(done, slots):
        if not pauses:
            os.kill(os.getpid(), signal.SIGKILL)
        if done >= pauses[0][0]:
            time.sleep(pauses.pop(0)[1])

    _run(name, out=f"{name}.h5", progress=progress)


def _run(name, **options):
    policies, settings, level = RUNS[name]
    return fastmec.run(fastmec.load_scenario(**settings), policies, record=level, **options)


def _whole_run(name):
    result = _run(name)
    return {key: result[key] for key in result if key in BY_USER}


def _start_sweep(name, scratch):
    words = SWEEPS[name].split()
    return revisions.python(
        _PACKAGES, "-m", "fastmec", *words, cwd=scratch, stdout=subprocess.DEVNULL
    )


def _whole_sweep(name):
    with tempfile.TemporaryDirectory() as scratch:
        if _start_sweep(name, scratch).wait():
            sys.exit(f"{name} failed")
        result = fastmec.open_result(*Path(scratch).glob("*.h5"))
        return {key: result[key] for key in SERIES}


def _kill_sweep(name, folder):
    with tempfile.TemporaryDirectory() as scratch:
        process, paths = _start_sweep(name, scratch), []
        while process.poll() is None:
            paths = list(Path(scratch).glob("*.h5"))
            if paths and (result := fastmec.open_result(*paths)).runs_done >= result.runs // 2:
                process.kill()
            time.sleep(0.002)
        if process.returncode != -signal.SIGKILL or fastmec.open_result(*paths).complete:
            sys.exit(f"{name} ended before it was killed")
        folder.mkdir()
        shutil.copy(*paths, folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    packages = revisions.checkout(arguments.revision)
    if packages != _PACKAGES:
        sys.exit(revisions.python(packages, "-m", __spec__.name, *sys.argv[1:]).wait())
    print(f"Recording the fastmec in {packages}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", fastmec.FastmecWarning)
    record(arguments.folder)


if __name__ == "__main__":
    main()
