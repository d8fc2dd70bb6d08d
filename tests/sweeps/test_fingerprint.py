import os
import subprocess
import sys
from pathlib import Path

import pytest

import fastmec
from fastmec._sweeps.fingerprint import fingerprint

SOURCE = """
import numpy as np
LIMIT = 3
def helper(counts):
    return counts > 1
class Mine:
    def __init__(self):
        self.kinds = {"a", "b", "c"}
        self.weights = np.ones(4)
        self.rng = np.random.default_rng(7)
        self.pair = (5, 6)
    def decide(self, seen, margin=0.5):
        return [helper(each) for each in seen.counts[:LIMIT]]
"""


def of(source):
    names = {"__name__": "notebook"}
    exec(source, names)
    return fingerprint(names["Mine"]())[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LIMIT = 3", "LIMIT = 4"),
        ("counts > 1", "counts >= 1"),
        ("margin=0.5", "margin=0.6"),
        ("np.ones", "np.zeros"),
        ("rng(7)", "rng(8)"),
        ("(5, 6)", "(6, 5)"),
    ],
)
def test_any_change_of_code_or_state_shows(old, new):
    assert of(SOURCE.replace(old, new)) != of(SOURCE)


def test_a_comment_or_a_variable_that_it_does_not_use_changes_nothing():
    assert of("# a remark\ncounts = 1\n" + SOURCE) == of(SOURCE)


def test_processes_agree():
    script = SOURCE + "from fastmec._sweeps.fingerprint import *\nprint(fingerprint(Mine())[0])"
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": s}
        )
        for s in "12"
    )
    assert first == second


def test_scenarios_and_models_keep_the_marks_that_the_first_release_gave_them():
    samples = Path(__file__).parents[1] / "samples"
    changed = fastmec.load_scenario("authors-code", users=7, learner={"batch": 4}).replace(seed=3)
    trained = fastmec.Model.from_result(fastmec.open_result(samples / "run-v1.h5"), "scaa-ddqn")
    things = {
        "8dd85939eb904498": fastmec.load_scenario(),
        "88c3febb65d2906f": changed,
        "726e0ba74633303e": fastmec.load_model(samples / "model-v1-scaa-plus.h5"),
        "601ae22c71791e34": trained,
    }
    assert [fingerprint([thing])[0][:16] for thing in things.values()] == list(things)
    assert fingerprint(changed.replace(delay_weight=1)) != fingerprint(changed)
