"""Installs the committed tree as a user would, in a new environment away from the checkout."""

import itertools
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = "cluster", "geo", "gym", "pettingzoo"


def lowest_versions():
    """{package: its lower bound}, of the program and of the extras that users install."""
    extras = [PROJECT["optional-dependencies"][name] for name in EXTRAS]
    ranges = itertools.chain(PROJECT["dependencies"], *extras)
    return {re.match(r"[\w-]+", each)[0]: re.search(r">=([\d.]+)", each)[1] for each in ranges}


def test_everything_that_users_install_has_a_lower_bound():
    assert set(PROJECT["optional-dependencies"]) == {*EXTRAS, "dev", "docs", "peers"}
    assert {"numba", "dask", "pettingzoo"} <= set(lowest_versions())


def test_every_folder_of_code_is_a_package_that_the_wheel_takes():
    files = [*ROOT.glob("fastmec/**/*.py"), *ROOT.glob("cli/**/*.py")]
    packages = {file.parent for file in files if file.name == "__init__.py"}
    assert {file.parent for file in files} == packages


def succeed(*words, **options):
    ended = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended


@pytest.mark.slow
def test_the_usual_suite_passes_on_the_lowest_versions_declared(tmp_path):
    """Except torch's: pip's older builds for Linux bring gigabytes of CUDA."""
    pinned = dict(re.findall(r"(.+)==(.+)", (ROOT / "constraints.txt").read_text()))
    tools = "pytest", "hypothesis", "stable_baselines3", "dask-jobqueue", "xlsxwriter"
    versions = lowest_versions() | {name: pinned[name] for name in ("torch", *tools)}
    python = tmp_path / "venv/bin/python"
    succeed(sys.executable, "-m", "venv", tmp_path / "venv")
    wanted = (f"{name}=={version}" for name, version in versions.items())
    succeed(python, "-m", "pip", "install", *wanted, "--editable", f"{ROOT}[{','.join(EXTRAS)}]")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    options = "-q", "--tb=short", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'tests'}"
    print(succeed(python, "-m", "pytest", *options, cwd=ROOT, env=environment).stdout)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_read_only_install_runs_and_reproduces(source, tmp_path):
    venv, home, package = tmp_path / "venv", tmp_path / "home", f"git+file://{ROOT}"
    home.mkdir()
    succeed(sys.executable, "-m", "venv", venv)
    if source == "wheel":
        succeed(venv / "bin/pip", "wheel", "--no-deps", package, cwd=tmp_path)
        (package,) = tmp_path.glob("fastmec-*.whl")
    succeed(venv / "bin/pip", "install", "--constraint", ROOT / "constraints.txt", package)
    succeed("chmod", "-R", "a-w", venv)

    # Root ignores permissions unless it gives that power up.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    fastmec = [*as_user, venv / "bin/fastmec"]
    options = {"cwd": home, "env": {"HOME": str(home), "PATH": os.environ["PATH"]}}
    try:
        assert "Compiling" in succeed(*fastmec, "run", **options).stderr
        assert "Compiling" not in succeed(*fastmec, "run", **options).stderr
        assert list((home / ".cache/fastmec").rglob("*.kernel"))
        assert "380 users in 19 cells" in succeed(*fastmec, "run", "city", **options).stdout
        succeed(*fastmec, "reproduce", "--quick", "--out", "paper", **options)
        assert len(list((home / "paper").glob("*.html"))) == 1
        ended = subprocess.run(
            [venv / "bin/python", "-c", "import fastmec.gym"], capture_output=True, **options
        )
        assert b'pip install ".[gym]"' in ended.stderr
    finally:
        succeed("chmod", "-R", "u+w", venv)
