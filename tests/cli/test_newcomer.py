"""One table, next steps that work, and errors in the words of whoever made them."""

import json
import re
import traceback
from pathlib import Path

import pytest

import fastmec
from fastmec._errors import BacklogTooLarge
from fastmec._queues.backlog import Backlog
from fastmec._solvers.registry import DISPATCHERS

QUICK = "run --set slots=20 --policy none --policy lmp"
QUEUES = "run tang-wong --set slots=30"
MISTAKES = """
import fastmec

def ratio():
    return 1 / 0

class Policy:
    def decide(self, seen): return ratio()

class Solver:
    def solve(self, game): return ratio()

class Dispatcher:
    def dispatch(self, arrivals): return ratio()

class Unmade(Policy):
    def __init__(self): ratio()

class Packs:
    def decide(self, seen): return fastmec.knapsack([1, 2], [1], 5).chosen

class Deaf:
    def decide(self): pass
"""


@pytest.fixture(autouse=True)
def mistakes(command):
    Path("mine.py").write_text(MISTAKES)


def headings(shown):
    """The words above the one table, which fits the terminal."""
    assert max(map(len, shown.splitlines())) <= 80
    (above,) = re.findall(r"Slots \S+\n([^─]*)─+\n", shown)
    assert len(re.findall("─+", shown)) == 1
    return set(above.split())


def next_steps(ended):
    return re.findall(r": +fastmec (.*)", ended.stderr.partition("Try next")[2])


def test_a_default_table_has_only_what_says_something(command):
    shown = command(QUICK).stdout
    assert headings(shown) == {"policy", "energy", "(J/slot)", "saving", "hit", "rate", "offloaded"}
    assert shown.splitlines()[-1].startswith("lmp")
    assert headings(command("run --set slots=20 --policy none").stdout) == {
        *("policy", "energy", "(J/slot)")
    }


def test_5g_compares_policies_by_task(command):
    shown = command("run 5g --set slots=300 --policy none --policy static").stdout
    assert headings(shown) >= {"cost", "(mJ)", "drop", "(ms)", "p95", "p99", "hit", "site", "cloud"}
    row = fastmec.open_result("run-1.h5").summary()["static"]
    assert re.search(rf"\nstatic .* {1000 * row['p99_delay_s']:.1f} ", shown)


def test_the_next_steps_work_as_printed_and_spare_an_older_picture(command):
    Path("mine.png").write_text("older")
    steps = next_steps(command(f"{QUICK} --seed 7 --out mine.h5"))
    assert steps == [
        "plot mine.h5 --out mine-2.png",
        "show mine.h5 --from-slot 10",
        "show mine.h5 --all",
        "sweep paper --policy none --policy lmp --set slots=20 --set seed=7",
    ]
    assert "Slots 10-19" in [command(step).stdout for step in steps[:3]][1]
    assert Path("mine.png").read_text() == "older"


def test_with_nothing_to_cache_all_dispatchers_play_the_same_arrivals(command):
    ended = command(QUEUES)
    assert headings(ended.stdout) >= {"dispatcher", "cost", "drop", "p99", "end"}
    assert "The file holds only cooperative." in ended.stdout
    assert f"--vary solver={','.join(DISPATCHERS)} --set slots=30" in next_steps(ended)[-1]
    compared = json.loads(command(f"{QUEUES} --json").stdout)["dispatchers"]
    assert list(compared) == list(DISPATCHERS)
    for name, row in compared.items():
        alone = json.loads(command(f"{QUEUES} --solver {name} --json").stdout)
        assert (alone["policies"]["none"], "dispatchers" in alone) == (row, False)
        assert re.search(rf"\n{name} +{row['cost_per_task']:#.3g} ", ended.stdout)
    for naming in "--policy none", "--set solver=cooperative":
        assert "selfish" not in command(f"{QUEUES} {naming}").stdout


def test_a_backlog_that_outgrows_the_memory_ends_with_the_command_that_resumes(
    command, monkeypatch
):
    def refuse(*_):
        raise BacklogTooLarge("too many tasks are under way")

    with monkeypatch.context() as patch:
        patch.setattr(Backlog, "check_memory", refuse)
        error, advice = command(f"{QUEUES} --solver local", status=1).stderr.splitlines()
    assert error.startswith("error: too many tasks are under way")
    assert advice == "Continue with: fastmec resume run-1.h5"
    assert "Slots 0-29" in command("resume run-1.h5").stdout


@pytest.mark.parametrize(
    ("flags", "arguments", "in_shell", "in_python"),
    [
        ("--policy greedy", {"policies": ["greedy"]}, "--solver greedy", 'solver="greedy"'),
        ("--solver lru", {"solver": "lru"}, "--policy lru", r'policies=\["lru"\]'),
        ("--solver mine.py:Policy", {"solver": "mine.py:Policy"}, "--policy mine", "policies="),
        ("--policy mine.py:Solver", {"policies": ["mine.py:Solver"]}, "--solver mine", "solver="),
        ("--out mine.py", {"out": "mine.py"}, "--force", "force=True"),
    ],
)
def test_an_error_speaks_its_callers_language(command, flags, arguments, in_shell, in_python):
    assert f"with {in_shell}" in command(f"run {flags}", status=2).stderr
    with pytest.raises(fastmec.InputError, match=f"with {in_python}"):
        fastmec.run(**arguments)


@pytest.mark.parametrize(
    ("words", "status", "lines"),
    [
        ("run --policy mine.py:Policy", 1, [8, 5]),
        ("run --policy lru --solver mine.py:Solver", 1, [11, 5]),
        ("run tang-wong --solver mine.py:Dispatcher", 1, [14, 5]),
        ("sweep --policy mine.py:Unmade", 1, [17, 5]),
        ("run --policy mine.py:Packs", 2, [20]),
        ("run --policy mine.py:Deaf", 1, []),
    ],
)
def test_a_mistake_in_own_code_shows_only_its_lines(command, words, status, lines):
    said = command(words, status).stderr
    assert re.findall(r'(\w+\.py)", line (\d+)', said) == [("mine.py", str(n)) for n in lines]
    assert status == 2 or "FASTMEC_TRACEBACK=1" in said


def test_so_it_does_in_python_unless_all_is_asked_for(monkeypatch):
    def files():
        with pytest.raises(ZeroDivisionError) as caught:
            fastmec.run(policies=["mine.py:Policy"])
        return [Path(step.filename).name for step in traceback.extract_tb(caught.tb)]

    assert files() == ["test_newcomer.py", "mine.py", "mine.py"]
    monkeypatch.setenv("FASTMEC_TRACEBACK", "1")
    assert "simulation.py" in files()
