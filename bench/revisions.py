"""Starts Python on the fastmec of a git revision, or of the working tree."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "e454289"
_KEPT = ROOT / ".benchmarks" / "revisions"  # so that a revision's kernels compile only once


def checkout(revision):
    """A folder that holds the revision's packages and nothing else."""
    commit = _git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    folder = _KEPT / commit.decode().strip()
    if not folder.exists():
        _KEPT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_KEPT) as scratch:
            tree, packages = Path(scratch, "tree"), Path(scratch, "packages")
            with tarfile.open(fileobj=io.BytesIO(_git("archive", folder.name))) as archive:
                archive.extractall(tree, filter="data")
            packages.mkdir()
            (tree / "fastmec").rename(packages / "fastmec")
            command = next(tree.glob("**/fastmec_cli"), tree / "cli")  # the latter at 38499bb
            command.rename(packages / "fastmec_cli")
            packages.rename(folder)
    return folder


def python(folder, *arguments, **options):
    """A process that imports fastmec from `folder`, and `bench` and `tests` from this tree."""
    path = os.pathsep.join(map(str, (folder, folder / "cli", ROOT)))
    environment = os.environ | {"PYTHONPATH": path}
    # -P keeps the working directory, which may hold another fastmec, off the path.
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.Popen(command, env=environment, **options)


def _git(*words):
    ended = subprocess.run(["git", "-C", ROOT, *words], capture_output=True)
    if ended.returncode:
        sys.exit(f"git {' '.join(words)}: {ended.stderr.decode().strip()}")
    return ended.stdout
