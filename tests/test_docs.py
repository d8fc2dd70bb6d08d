"""Runs the examples of the README and the docs, page by page, and follows their links.

A block that starts with a comment naming a file is saved as that file. `console` blocks are too
long to run, or need other machines, so only their fastmec flags are checked. A `text` block
straight after an example must be part of what it prints.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import fastmec
import fastmec.gym
import fastmec.pettingzoo
from fastmec_cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    """The language, code and shown output of each."""
    return [found for found in BLOCK.findall(page.read_text()) if found[0] in languages]


def run_in_shell(code):
    ended = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
    assert ended.returncode == 0, code + ended.stderr
    return ended.stderr + ended.stdout


def run_commands(code):
    """Plain fastmec commands run in this process, which saves seconds for each.

    A shell gets the README's first block, and any that has shell syntax or loads a Python file.
    """
    lines = code.replace("\\\n", " ").splitlines()
    needs_shell = code == blocks(PAGES[0], "sh")[0][1] or re.search(r"[|&;<>$`*?~(){]|\.py", code)
    if needs_shell or not all(line.startswith("fastmec ") for line in lines):
        return run_in_shell(code)
    errors = output = ""
    for line in lines:
        ended = CliRunner().invoke(
            app, shlex.split(line, comments=True)[1:], prog_name="fastmec", catch_exceptions=False
        )
        assert ended.exit_code == 0, line + ended.stderr
        errors, output = errors + ended.stderr, output + ended.stdout
    return errors + output


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys, request):
    for folder in "data", "examples":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "80")
    request.addfinalizer(lambda: plt.close("all"))
    names = {"__name__": "example"}
    for language, code, shown in blocks(page, "python", "sh", "toml"):
        printed = ""
        if file := re.match(r"# (\S+\.\w+)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
        else:
            assert language == "sh", f"this block needs a file name, and a use:\n{code}"
            printed = run_commands(code)
        assert " ".join(shown.split()) in " ".join(printed.split()), printed


def test_the_long_commands_use_real_flags_and_targets():
    commands, targets = get_command(app).commands, (ROOT / "Makefile").read_text()
    text = "".join(code for page in PAGES for _, code, _ in blocks(page, "console"))
    lines = re.findall(r"^\$ (?:\S*/)?(fastmec|make) (.*)", text.replace("\\\n", " "), re.MULTILINE)
    assert lines
    for program, line in lines:
        name, *words = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{name}:" in targets
        else:
            flags = {flag for parameter in commands[name].params for flag in parameter.opts}
            assert {word for word in words if word.startswith("--")} <= flags, line


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text()
    modules = fastmec, fastmec.gym, fastmec.pettingzoo
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    rendered = set(re.findall(r"^::: (\S+)", text, re.MULTILINE))
    # Constants and second names have no docstring of their own.
    in_prose = {"fastmec.CLOUD", "fastmec.PHONE"}
    in_prose |= {"fastmec.pettingzoo.parallel_env", "fastmec.pettingzoo.users_env"}
    assert rendered == public - in_prose
    assert all(f"`{name}`" in text for name in in_prose)


def test_the_tests_that_the_checks_name_exist():
    named = re.findall(r"\b(?:tests|bench)/[\w/*.]*\w", (ROOT / "docs/checks.md").read_text())
    assert named
    assert [name for name in named if not any(ROOT.glob(name))] == []
