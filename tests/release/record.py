"""Records a release's figures and samples, with that release's own code.

    python -m tests.release.record e454289

It writes only what the samples lack, so a new case can be added and a stored one is never replaced.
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

import h5py
import numpy as np

import fastmec
from bench import revisions
from tests.release import models
from tests.release.releases import RELEASES, RUNS, SWEEPS
from tests.release.stopped import BY_POLICY, OF_THE_WORLD, SWEPT

_PACKAGES = Path(fastmec.__file__).parents[1]
_CHECKPOINT_SECONDS, _ROWS_SECONDS = 10.1, 1.1  # just over the intervals at which a run writes


def record(release):
    folder = release.samples
    folder.mkdir(exist_ok=True)
    for name in release.models:
        if not (folder / f"{name}.h5").exists():
            models.train(name).save(folder / f"{name}.h5")

    path = folder / "figures.npz"
    stored = dict(np.load(path)) if path.exists() else {}
    makers = {name: lambda c=c: {"means": c.means()} for name, c in release.comparisons.items()}
    makers |= release.cases
    makers |= {name: lambda name=name: _whole_run(name) for name in release.runs}
    makers |= {name: lambda name=name: _whole_sweep(name) for name in release.sweeps}
    for name in sorted(makers.keys() - {key.partition("/")[0] for key in stored}):
        stored[name] = _as_one_record(makers[name]())
    np.savez_compressed(path, **stored)

    for name in release.sweeps:
        if not (folder / name).exists():
            _kill_sweep(name, folder / name)
    with tempfile.TemporaryDirectory() as scratch:
        code = "from tests.release.record import run_until_killed; run_until_killed({!r})".format
        lacking = [name for name in release.runs if not (folder / f"{name}.h5").exists()]
        runs = {
            name: revisions.python(_PACKAGES, "-c", code(name), cwd=scratch) for name in lacking
        }
        for name, process in runs.items():
            if process.wait() != -signal.SIGKILL:
                sys.exit(f"{name} ended before it was killed")
            shutil.copy(Path(scratch, f"{name}.h5"), folder)


def _as_one_record(figures):
    """An entry of the archive takes more room than most figures do, so a case has only one."""
    fields = [(name, values.dtype, values.shape) for name, values in figures.items()]
    return np.array(tuple(figures.values()), fields)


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
    return {key: result[key] for key in result if key in OF_THE_WORLD + BY_POLICY}


def _start_sweep(name, scratch):
    words = SWEEPS[name].split()
    return revisions.python(
        _PACKAGES, "-m", "fastmec", *words, cwd=scratch, stdout=subprocess.DEVNULL
    )


def _whole_sweep(name):
    with tempfile.TemporaryDirectory() as scratch:
        if _start_sweep(name, scratch).wait():
            sys.exit(f"{name} failed")
        with h5py.File(*Path(scratch).glob("*.h5"), "r") as file:
            return {key: file[key][()] for key in SWEPT if key in file}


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
    parser.add_argument("revision", choices=RELEASES)
    arguments = parser.parse_args()
    packages = revisions.checkout(arguments.revision)
    if packages != _PACKAGES:
        sys.exit(revisions.python(packages, "-m", __spec__.name, *sys.argv[1:]).wait())
    print(f"Recording the fastmec in {packages}")
    warnings.simplefilter("ignore", fastmec.FastmecWarning)
    record(RELEASES[arguments.revision])


if __name__ == "__main__":
    main()
