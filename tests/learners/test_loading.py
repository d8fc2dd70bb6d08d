"""The learners and their models under weights, and where loading matters."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import fastmec
from fastmec import FastmecWarning, InputError, Model, load_model
from fastmec._engine.job import prepare
from fastmec._engine.system import System
from fastmec._learners.layout import LEARNERS
from fastmec._policies.registry import make_built_in
from tests.runs import assert_same_rows
from tests.stepping import Stepper

FREE = fastmec.load_scenario(seed=100, slots=40, learner={"exploration_slots": 10})
SLOW = FREE.replace(backhaul_rate="300 Mbit/s", fetch_price="2 J/GB", delay_weight=0.5)


@pytest.fixture(scope="module")
def trained():
    return fastmec.run(SLOW, LEARNERS, record="users")


@pytest.mark.filterwarnings("ignore:.*still exploring")
def test_resuming_in_the_middle_of_a_load_changes_nothing(trained, tmp_path):
    fastmec.run(SLOW.replace(slots=7), LEARNERS, tmp_path / "run.h5", record="users")
    assert_same_rows(fastmec.resume(tmp_path / "run.h5", slots=40), trained)


@pytest.mark.parametrize("learner", ["scaa-ddqn", "ddqn"])
def test_the_state_has_the_cache_and_the_action_is_what_was_wanted(trained, learner):
    state = trained.policy_state(learner)
    held, to_come = np.split(state["replay_state"][:, -100:], 2, axis=1)
    assert np.array_equal(held, trained["cache"][:, LEARNERS.index(learner)])
    assert ((to_come > 0) & (to_come < 1)).any()
    assert np.array_equal(state["replay_cache"], held + to_come > 0)


@pytest.mark.parametrize("learner", LEARNERS)
def test_scaling_the_cost_changes_no_decision(learner):
    plain, scaled = (
        fastmec.run(FREE.replace(energy_weight=weight), [learner], record="cache")
        for weight in (1, 1024)
    )
    assert np.array_equal(plain["cache"], scaled["cache"])
    np.testing.assert_allclose(scaled["reward"], 1024 * plain["reward"])


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_saved_model_advises_what_the_learner_last_wanted(trained, learner, tmp_path):
    stepper, kept = Stepper(SLOW), make_built_in(learner)
    kept.start(
        replace(stepper.setup, rng=System(prepare(SLOW, [learner])).setup(f"policy {learner}").rng)
    )
    wish = np.zeros(50, bool)
    for _ in range(SLOW.slots):
        wish = kept.decide(seen := stepper.step(wish))
    Model.from_result(trained, learner).save(tmp_path / "model.h5")
    model = load_model(tmp_path / "model.h5")
    loading = trained["task_software_bytes"] * seen.wanted - seen.loaded_bytes
    advice = model.advise(trained["request"], seen.cache, loading)
    assert wish.any()
    assert np.array_equal(advice.cache, wish)
    assert np.array_equal(advice.update, wish.astype(int) - seen.wanted)
    assert not np.array_equal(advice.values, model.advise(trained["request"]).values)


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_frozen_model_runs_and_resumes(trained, learner, tmp_path):
    model = Model.from_result(trained, learner)
    fastmec.run(SLOW.replace(slots=7), [model], tmp_path / "run.h5")
    resumed = fastmec.resume(tmp_path / "run.h5", slots=40, policies=[model])
    assert_same_rows(resumed, fastmec.run(SLOW, [model]))
    assert resumed["fetched_bytes"].any()


def test_a_q_network_warns_of_other_weights_and_another_kind_of_loading(trained):
    slow = Model.from_result(trained, "scaa-ddqn")
    free = Model.from_result(fastmec.run(FREE, ["ddqn"]), "ddqn")
    with pytest.warns(FastmecWarning, match="here loading is free"):
        fastmec.run(FREE.replace(delay_weight=0.5), [slow])
    with pytest.warns(FastmecWarning, match="here loading is slow"):
        fastmec.run(FREE.replace(cache_period=2), [free])
    with pytest.warns(FastmecWarning, match="another energy_weight or delay_weight"):
        fastmec.run(FREE.replace(delay_weight=0.5), [free])


def test_scaa_plus_trained_on_a_free_backhaul_adapts_to_a_price_and_to_other_weights():
    model = Model.from_result(fastmec.run(FREE.replace(slots=200), ["scaa-plus"]), "scaa-plus")
    free, dear, scaled = (
        fastmec.run(FREE.replace(slots=100, seed=101, **settings), [model], record="cache")
        for settings in ({}, {"fetch_price": "100 J/GB"}, {"energy_weight": 1024})
    )
    assert 0 < dear["fetched_bytes"].sum() < free["fetched_bytes"].sum() / 3
    assert (scaled["cache"] == free["cache"]).mean() > 0.97


@pytest.mark.parametrize("loading", [[1] * 49, [-1] * 50, [1e12] * 50, [1] * 50, [np.nan] * 50])
def test_bad_loading_is_refused(trained, loading):
    with pytest.raises(InputError, match="loading must be the bytes still to come"):
        Model.from_result(trained, "ddqn").advise([1] * 20, np.arange(50) == 0, loading)


def test_a_damaged_plan_is_refused(trained, tmp_path):
    Model.from_result(trained, "scaa-plus").save(tmp_path / "model.h5")
    with h5py.File(tmp_path / "model.h5", "r+") as file:
        file["library/plan_link"][1] = 0
    with pytest.raises(InputError, match="plan for loading is out of range"):
        load_model(tmp_path / "model.h5")
