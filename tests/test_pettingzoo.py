import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import fastmec
from fastmec.pettingzoo import parallel_env

SMALL = {"cells": 3, "users": 40, "tasks": 12, "slots": 12}
INSTANT = {"backhaul_rate": None}


def sample(env):
    return {agent: env.action_space(agent).sample() for agent in env.agents}


def seeded(env, seed=0):
    for number, agent in enumerate(env.possible_agents):
        env.action_space(agent).seed(number)
    return env.reset(seed=seed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"slots": 12},
        SMALL | {"action": "scores", "observation": "requests"},
        SMALL | INSTANT,
        SMALL | {"cells": 1},
    ],
)
def test_pettingzoos_own_tests_pass(arguments):
    parallel_api_test(parallel_env(**arguments), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(**arguments), num_cycles=30)
    env = parallel_env(**arguments)
    seeded(env)
    while env.agents:
        observations, *_ = env.step(sample(env))
        assert all(seen in env.observation_space(agent) for agent, seen in observations.items())
        assert env.state() in env.state_space
    assert parallel_to_aec(env).possible_agents == env.possible_agents


@pytest.mark.parametrize("keys", [{"fetch_price": 1e-9}, INSTANT])
def test_the_figures_are_those_of_a_run_with_the_same_caches(keys):
    wishes, savings, counts = [], [], []

    class Drawn:
        def start(self, setup):
            self.rng, self.fits = setup.rng, setup.software_bytes <= setup.scenario.cache_size

        def decide_network(self, seen):
            savings.append(seen.cell_saving)
            counts.append(seen.counts)
            wishes.append(np.eye(12, dtype=bool)[self.rng.integers(4, size=3)] & self.fits)
            return wishes[-1]

    scenario = fastmec.load_scenario("city", **SMALL, **keys, seed=5)
    run, env = fastmec.run(scenario, [Drawn()], record="cache"), parallel_env(**SMALL, **keys)
    env.reset(seed=5)
    for slot in range(1, 12):
        observations, rewards, _, truncated, infos = env.step(
            dict(zip(env.agents, wishes[slot - 1], strict=True))
        )
        for key in "energy", "delay", "cost", "fetched_bytes":
            figures = [info[key] for info in infos.values()]
            assert figures == pytest.approx(run[f"cell_{key}"][slot, 0], rel=1e-12)
        assert list(rewards.values()) == savings[slot].tolist()
        assert np.array_equal([seen[:12] for seen in observations.values()], counts[slot])
        assert np.array_equal(env.state(), np.concatenate(list(observations.values())))
        assert set(truncated.values()) == {slot == 11}
    assert np.any(savings)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step({})


@pytest.mark.parametrize("observation", ["counts", "requests"])
def test_one_cell_is_the_gymnasium_environment(observation):
    arguments = SMALL | {"cells": 1, "observation": observation}
    env = parallel_env(**arguments)
    single = gymnasium.make("fastmec/Caching-v0", scenario="city", **arguments)
    seeded(env, 2)
    single.reset(seed=2)
    while env.agents:
        observations, rewards, *_ = env.step(actions := sample(env))
        expected, reward, *_ = single.step(actions["cell_0"])
        assert np.array_equal(observations["cell_0"], expected)
        assert rewards["cell_0"] == pytest.approx(reward, abs=1e-9)


@pytest.mark.parametrize("action", ["cache", "scores"])
def test_each_cell_has_its_own_cache_size(tmp_path, action):
    (file := tmp_path / "sites.csv").write_text("x,y,cache_size\n0,0,0\n200,0,1 TB\n")
    env = parallel_env(site_table={"file": file}, users=10, tasks=5, action=action, **INSTANT)
    env.reset()
    infos = env.step({agent: np.ones(5) for agent in env.agents})[4]
    assert [info["cache"].sum() for info in infos.values()] == [0, 5]
    assert infos["cell_0"]["trimmed"] == 5 * (action == "cache")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_mid_episode(clone):
    seeded(env := parallel_env(**SMALL, render_mode="rgb_array"))
    for _ in range(4):
        env.step(sample(env))
    twin = clone(env)
    while env.agents:
        np.testing.assert_equal(env.step(actions := sample(env)), twin.step(actions))
    assert np.array_equal(env.render(), twin.render())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda actions: actions.pop("cell_1"), "cell_1 has no action"),
        (lambda actions: actions.update(cell_3=0), "unknown agent 'cell_3'"),
        (lambda actions: actions.update(cell_2=[1]), "cell_2: .* each of the 12 tasks"),
        (lambda actions: actions.update(cell_2=[np.nan] * 12), "cell_2: .* finite"),
        (lambda actions: actions.update(cell_2=[0.5] * 12), "cell_2: .* only 0 and 1"),
    ],
)
def test_a_bad_action_is_named_and_plays_no_slot(change, message):
    seeded(env := parallel_env(**SMALL))
    change(actions := sample(env))
    with pytest.raises(fastmec.InputError, match=message):
        env.step(actions)
    assert env.step(sample(env))[4]["cell_0"]["slot"] == 1


def test_without_the_extra_the_error_names_it():
    code = "import sys; sys.modules['pettingzoo'] = None; import fastmec; fastmec.pettingzoo"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs the extra fastmec[pettingzoo]" in failed.stderr
