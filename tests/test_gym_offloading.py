import copy
import pickle

import numpy as np
import pytest

import fastmec
from fastmec._policies.registry import BUILT_IN
from tests.games import cost_settings
from tests.solvers.learners import Cautious
from tests.twins.costs import PlainCostGame
from tests.twins.game import moved

gymnasium = pytest.importorskip("gymnasium")

SLOW_BACKHAUL = {"backhaul_rate": "400 Mbit/s", "fetch_price": "2 J/GB", "delay_weight": 0.5}


def make(**settings):
    return gymnasium.make("fastmec/Offloading-v0", **settings)


class Wandering:
    """A policy with a state of its own, a generator and a what-if."""

    def start(self, setup):
        self.rng, self.scores = setup.rng, np.zeros(setup.scenario.tasks)

    def decide(self, seen):
        self.scores += seen.counts * self.rng.random(len(self.scores)) + seen.saving * seen.cache
        return self.scores > np.sort(self.scores)[-4]


@pytest.mark.filterwarnings("error")
def test_the_checkers_find_nothing():
    from gymnasium.utils.env_checker import check_env
    from stable_baselines3.common import env_checker

    check_env(make(policy=Wandering()).unwrapped)
    env_checker.check_env(make().unwrapped)


@pytest.mark.parametrize(
    ("policy", "settings"),
    [(policy, {}) for policy in [*BUILT_IN, Wandering]]
    + [(policy, SLOW_BACKHAUL) for policy in ["lru", "forecast", "scaa-plus", Wandering]],
)
def test_the_choices_of_a_run_give_that_run(policy, settings):
    scenario = fastmec.load_scenario(seed=7, slots=24, channels=4, bandwidth="12 MHz", **settings)
    run = fastmec.run(scenario, [policy], record="users")
    env = make(scenario=scenario.replace(seed=0, slots=12), policy=policy)
    for slot in range(24):
        if slot % 12 == 0:
            env.reset(seed=None if slot else 7)
        game = env.unwrapped.game
        assert np.array_equal(game.cache, run["cache"][slot, 0])
        _, reward, terminated, truncated, info = env.step(run["choice"][slot, 0])
        assert (info["slot"], terminated, truncated) == (slot, False, slot % 12 == 11)
        for key in "energy", "delay", "cost", "fetched_bytes", "cache", "choice":
            assert info[key] == pytest.approx(run[key][slot, 0])
        assert reward == pytest.approx(game.local_cost.sum() - info["user_cost"].sum())
    assert run["cache"].any() == (policy != "none")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(20))


@pytest.mark.parametrize("policy", ["static", Wandering])
def test_in_a_city_the_choices_of_a_run_give_that_run(policy):
    keys = {"cells": 3, "users": 30, "tasks": 12, "slots": 12, "forward_to": 1}
    scenario = fastmec.load_scenario("city", cache_size="30 GB", **keys)
    run = fastmec.run(scenario, [policy], record="users")
    env = make(scenario=scenario, policy=policy)
    env.reset()
    for slot in range(12):
        observation, *_, info = env.step(run["choice"][slot, 0])
        assert observation in env.observation_space
        for key in "energy", "delay", "cost", "fetched_bytes", "cache", "choice":
            assert info[key] == pytest.approx(run[key][slot, 0])
    assert run["offloaded"].any()


@pytest.mark.parametrize("seed", range(12))
def test_observations_and_steps_follow_the_twin(seed):
    rng = np.random.default_rng(seed)
    env = make(users=8, tasks=10, channels=2, bandwidth=6e6, **cost_settings(rng))
    observation, _ = env.reset(seed=seed)
    setup = env.unwrapped.setup
    scenario, nobody = setup.scenario, [0] * 8
    phones = {"tx_power": setup.tx_power, "device_cpu": setup.device_cpu}
    costliest = PlainCostGame([1] * 8, [1] * 8, [setup.cycles.max()] * 8, scenario, **phones)
    most = max(costliest.own_cost(user, nobody) for user in range(8))
    for _ in range(8):
        game, expected = env.unwrapped.game, np.zeros((8, 7))
        arrays = game.gain, game.upload_bytes, game.cycles
        twin = PlainCostGame(*arrays, scenario, cached=game.cached, **phones)
        for user in np.flatnonzero(game.requests):
            alone, local = moved(nobody, user, 1), twin.own_cost(user, nobody)
            expected[user] = (
                1,
                game.cached[user],
                np.log2(1 + twin.power[user] / scenario.noise_power) / 40,
                game.cycles[user] / setup.cycles.max(),
                local / most,
                5 / (5 + twin.delay(user, alone)),
                max(0, local - twin.own_cost(user, alone)) * twin.legal(alone) / most,
            )
        assert observation in env.observation_space
        assert observation == pytest.approx(expected.ravel(), abs=1e-6)
        action = rng.integers(3, size=8)
        observation, reward, *_, info = env.step(action)
        asked = action * (game.requests > 0)
        played = twin.turn_away(asked.tolist())
        assert info["choice"].tolist() == played
        assert np.array_equal(info["rejected"], asked != played)
        assert reward == pytest.approx(twin.total(nobody) - twin.total(played))


def steps(env, count=5):
    played = (env.step((np.arange(20) + step) % 11) for step in range(count))
    return [(observation.tolist(), reward) for observation, reward, *_ in played]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    ("policy", "solver"),
    [("scaa-plus", "cooperative"), ("clairvoyant", Cautious), (Wandering(), Cautious())],
)
def test_a_copy_goes_on_like_the_original(clone, policy, solver):
    env = make(policy=policy, solver=solver, **{} if policy == "clairvoyant" else SLOW_BACKHAUL)
    env.reset(seed=5)
    steps(env)
    assert steps(clone(env)) == steps(env)
    if solver != "cooperative":
        assert [game.slot for game, _ in env.unwrapped.solver.told] == list(range(10))
        assert any(what_if for _, what_if in env.unwrapped.solver.asked)


def test_a_trace_starts_again_and_a_solver_keeps_what_it_learned(tmp_path):
    (tmp_path / "trace.csv").write_text("time,user,task\n0,a,x\n0,b,x\n5,c,y\n")
    env = make(trace={"file": tmp_path / "trace.csv"}, solver=Cautious)
    for _ in range(2):
        assert env.reset()[0][::7].tolist() == [1, 1, 0]
        assert env.step([1, 2, 3])[0][::7].tolist() == [0, 0, 1]
        assert env.step([1, 2, 3])[3]
    assert [game.slot for game, _ in env.unwrapped.solver.told] == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("action", "message"),
    [(np.ones(19), "20 choices"), (np.full(20, 11), "from 1 to 10"), ("all", "one number a user")],
)
def test_a_bad_action_is_explained_and_plays_nothing(action, message):
    env = make().unwrapped
    env.reset()
    with pytest.raises(fastmec.InputError, match=f"action: .*{message}"):
        env.step(action)
    assert env.step(np.zeros(20))[4]["slot"] == 0


def test_a_frame_shows_who_uploaded():
    env = make(render_mode="rgb_array", users=8, deadline=False)
    env.reset(seed=0)
    uploaded, frame = env.step(np.arange(8) % 2)[4]["choice"] > 0, env.render()
    assert uploaded.any()
    assert np.array_equal(frame[0, ::64, 2] > frame[0, ::64, 0], uploaded)
