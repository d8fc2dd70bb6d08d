"""A parameter of a user's own policy or solver as an axis."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec._sweeps.axes import parse_vary, read_axes
from tests.sweeps.support import SMALL, InProcess, sweep_here

SOURCE = """
class Holds:
    def __init__(self, task):
        self.wanted = [each == task for each in range(8)]
    def decide(self, seen):
        return self.wanted
class First:
    users = 0
    def solve(self, game):
        choice = game.solve("greedy")
        choice[self.users:] = 0
        return choice
"""
ROOMY = {"cache_size": "10 GB"}


@dataclass(frozen=True)
class Holds:
    task: int = 0

    def decide(self, seen):
        return np.arange(8) == self.task


class Renamed(Holds):
    name = property(lambda self: f"holds {self.task}")


@pytest.fixture(autouse=True)
def mine(command):
    Path("mine.py").write_text(SOURCE)


@pytest.mark.parametrize("policy", [Holds, Holds(7), "mine.py:Holds"])
def test_each_point_is_the_run_with_that_value(policy):
    vary = {"policy.task": np.array([1, 2])}
    result = sweep_here(vary=vary, policies=["lru", policy], settings=ROOMY)
    for point, task in enumerate([1, 2]):
        run = fastmec.run(fastmec.load_scenario(**SMALL | ROOMY), ["lru", Holds(task)])
        np.testing.assert_array_equal(result["energy"][point, 0], run["energy"])
    assert getattr(policy, "task", 0) in (0, 7)


def test_a_study_file_varies_a_solvers_and_continues():
    study = '[vary]\nsolver = ["greedy", "mine.py:First"]\n"solver.users" = [0, 20]\n'
    Path("study.toml").write_text(study)
    sweep_here("study.toml", "s.h5", seeds=1)
    result = sweep_here("study.toml", "s.h5", backend := InProcess(), baseline="solver.users=0")
    assert backend.runs == 4
    greedy, first = result["offloaded"]
    assert (first[0].any(), greedy.any()) == (False, True)
    np.testing.assert_array_equal(first[1], greedy[1])
    stored = fastmec.open_result("s.h5")
    assert stored.to_xarray()["solver.users"].values.tolist() == [0, 20]
    assert stored.summary(baseline={"solver.users": 20})[-1]["saving"] == 0
    with pytest.raises(fastmec.InputError, match=r"other values of solver\.users"):
        sweep_here("study.toml", "s.h5", vary={"solver.users": [0, 19]})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("linear:0:1:3", [0.0, 0.5, 1.0]),
        ("log:1:100:3", [1, 10, 100]),
        ("1e-3,False,none,soft,[1,2]", [0.001, False, None, "soft", [1, 2]]),
    ],
)
def test_values_are_read_from_the_command_line(text, values):
    (axis,) = read_axes(parse_vary([f"policy.x={text}"]))
    assert repr(axis["policy.x"]) == repr(values)


@pytest.mark.parametrize(
    ("policy", "vary", "message"),
    [
        (Holds, {"policy.tsak": [1]}, "did you mean 'task'"),
        (Holds(), {"policy": {"decide": [1]}}, "unknown parameter of 'Holds'"),
        (Holds, {"solver.task": [1]}, "your own solver, and this sweep has none"),
        (Holds, {"policy.task": [print]}, "a value must be"),
        (Holds, {"policy.task": [1, 1]}, "comes twice"),
        (Renamed, {"policy.task": [1, 2]}, "holds 1 becomes holds 2"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(policy, vary, message):
    with pytest.raises(fastmec.InputError, match=message):
        sweep_here(out="s.h5", vary=vary, policies=[policy])
    assert not Path("s.h5").exists()


def test_a_dispatcher_is_varied_as_a_solver_is():
    class SendsTo:
        site = fastmec.PHONE

        def dispatch(self, seen):
            return np.full(4, self.site)

    settings = {"queues": True, "solver": SendsTo, "users": 4}
    result = sweep_here(vary={"solver.site": [fastmec.PHONE, 0]}, settings=settings, seeds=1)
    assert result["offloaded"].any(axis=(1, 2, 3)).tolist() == [False, True]
