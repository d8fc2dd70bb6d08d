"""Jain's index of each user's cost over a whole run."""

import numpy as np
import pytest

import fastmec
from fastmec._engine import simulation
from fastmec._storage import layout
from tests.sweeps.support import SMALL, sweep_here

WEIGHTED = {"delay_weight": 0.5, "idle_probability": 0.7}
SETTINGS = SMALL | WEIGHTED


def test_it_is_the_index_of_the_users_totals_up_to_each_slot():
    scenario = fastmec.load_scenario(**SETTINGS)
    full = fastmec.run(scenario, ["none", "lru"], record="users")
    totals = (full["user_energy"] + 0.5 * full["user_delay"]).cumsum(axis=0)
    jain = totals.sum(axis=2) ** 2 / (totals**2).sum(axis=2) / np.count_nonzero(totals, axis=2)
    plain = fastmec.run(scenario, ["none", "lru"])
    np.testing.assert_allclose(plain["user_fairness"], jain)
    assert plain.summary(from_slot=15)["lru"]["user_fairness"] == pytest.approx(jain[-1, 1])
    with pytest.warns(fastmec.FastmecWarning, match="one seed"):
        rows = sweep_here(settings=WEIGHTED, vary={"slots": [9, 20]}, seeds=1).summary()
    shorter, whole = rows[1::2]
    assert [shorter["user_fairness"], whole["user_fairness"]] == pytest.approx(jain[[8, -1], 1])


def test_a_resumed_run_and_a_sparse_one_give_the_same(tmp_path, monkeypatch):
    scenario = fastmec.load_scenario(**SETTINGS | {"tasks": 400})
    fastmec.run(scenario.replace(slots=7), ["lru"], tmp_path / "run.h5")
    resumed = fastmec.resume(tmp_path / "run.h5", 20)
    monkeypatch.setattr(simulation, "is_sparse", lambda *_: False)
    usual = fastmec.run(scenario, ["lru"])
    np.testing.assert_array_equal(resumed["user_fairness"], usual["user_fairness"])


def test_a_crowded_cell_has_it_only_with_a_full_record():
    scenario = fastmec.load_scenario(
        users=layout.MOST_USERS_WITH_TOTALS + 1, slots=2, idle_probability=0.99
    )
    crowded = fastmec.run(scenario, ["lru"])
    assert crowded.summary()["lru"]["user_fairness"] is None
    with pytest.raises(fastmec.InputError, match='only in a run with record="users"'):
        crowded.plot("user_fairness")
    assert 0 < fastmec.run(scenario, ["lru"], record="users").summary()["lru"]["user_fairness"] < 1
