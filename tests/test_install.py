"""Installs the committed tree as a user would, in a new environment away from the checkout."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [file.parent.relative_to(ROOT) for file in ROOT.glob("fastmec/**/__init__.py")]
    assert {".".join(folder.parts) for folder in folders} | {"fastmec_cli"} == set(listed)


def succeed(*words, **options):
    ended = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended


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
        succeed(*fastmec, "reproduce", "--quick", "--out", "paper", **options)
        assert len(list((home / "paper").glob("*.html"))) == 1
        ended = subprocess.run(
            [venv / "bin/python", "-c", "import fastmec.gym"], capture_output=True, **options
        )
        assert b'pip install ".[gym]"' in ended.stderr
    finally:
        succeed("chmod", "-R", "u+w", venv)
