"""What a sweep says of a failure in a user's code."""

from pathlib import Path

import pytest

import fastmec
from tests.sweeps.support import sweep_here

OWN_CODE = """import numpy
def helper(slot):
    if slot == 3:
        numpy.random.default_rng(0).choice([])
class Mine:
    def decide(self, seen):
        helper(seen.slot)
        return seen.cache
    def solve(self, game):
        helper(game.slot)
        return 0 * game.gain
class Wordy:
    name = "\\u00e9" * 300
    def decide(self, seen):
        raise IndexError("why " * 500)
"""


def cause(**study):
    sweep_here(seeds=1, out="s.h5", **study)
    (failure,) = fastmec.open_result("s.h5").failures
    return failure["cause"]


def test_the_users_innermost_line_is_named_rather_than_a_librarys():
    Path("own.py").write_text(OWN_CODE)
    found = cause(policies=["own.py:Mine"])
    assert "own.py, line 4, in policy 'Mine', slot 3: ValueError: a cannot be empty" in found


def test_a_solver_is_named_with_its_slot():
    Path("own.py").write_text(OWN_CODE)
    found = cause(settings={"solver": "own.py:Mine"})
    assert "own.py, line 4, in solver 'Mine', slot 3" in found


def test_long_paths_names_and_messages_leave_the_place_in_the_file():
    file = Path("d" * 200, "e" * 200, "own.py")
    file.parent.mkdir(parents=True)
    file.write_text(OWN_CODE)
    found = cause(policies=[f"{file}:Wordy"])
    assert "own.py, line 15, in policy 'é" in found
    assert "slot 0: IndexError: why why" in found


@pytest.mark.parametrize("module", ["numpy.plugin", "__main__"])
def test_installed_code_and_notebook_cells_are_named_too(module):
    names = {"__name__": module}
    exec(compile(OWN_CODE, "<cell 2>", "exec"), names)
    assert cause(policies=[names["Wordy"]]).startswith("<cell 2>, line 15, in policy")
