import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec import InputError

gymnasium = pytest.importorskip("gymnasium")


def make(**settings):
    return gymnasium.make("fastmec.gym:fastmec/Caching-v0", **settings)


@pytest.mark.parametrize("action", ["cache", "scores"])
@pytest.mark.parametrize("observation", ["requests", "counts"])
def test_check_env_finds_nothing(action, observation):
    from gymnasium.utils.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(action=action, observation=observation).unwrapped)


@pytest.mark.parametrize("solver", ["cooperative", "exchange"])
def test_an_episode_is_the_run_with_the_same_seed_and_caches(solver):
    scenario = fastmec.load_scenario(seed=7, slots=700, solver=solver)
    run = fastmec.run(scenario, policies=["lmp", "none"], record="users")
    energy, requests = run["energy"], run["request"]
    env = make(slots=700, solver=solver)
    observation, info = env.reset(seed=7)
    assert (info["energy"], observation.tolist()) == (energy[0, 0], requests[0].tolist())
    for slot, cache in enumerate(run["cache"][1:, 0], 1):
        observation, reward, terminated, truncated, info = env.step(cache)
        assert (info["slot"], info["energy"], info["trimmed"]) == (slot, energy[slot, 0], 0)
        assert reward == energy[slot, 1] - energy[slot, 0]
        assert np.array_equal(observation, requests[slot])
        assert (terminated, truncated) == (False, slot == 699)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(cache)


def test_an_overfull_cache_is_trimmed_in_task_order():
    env = make(software_size="0.3 GB")
    env.reset()
    info = env.step(np.arange(50) % 2)[4]
    assert np.flatnonzero(info["cache"]).tolist() == [1, 3, 5, 7, 9, 11]
    assert info["trimmed"] == 19


def test_scores_are_packed_by_the_knapsack():
    env = make(action="scores")
    env.reset(seed=2)
    scores = np.random.default_rng(0).normal(size=50)
    packing = fastmec.knapsack(scores, env.unwrapped.setup.software_bytes, 2 * 10**9)
    assert np.array_equal(env.step(scores)[4]["cache"], packing.chosen)


def test_a_reset_without_a_seed_goes_on_in_the_same_cell():
    requests = fastmec.run(fastmec.load_scenario(seed=4, slots=9), ["none"], record="users")[
        "request"
    ]
    env, seen = make(seed=4, slots=3), []
    for _ in range(3):
        seen += [env.reset()[0], env.step(np.zeros(50))[0], env.step(np.zeros(50))[0]]
    assert np.array_equal(seen, requests)


def test_a_trace_sizes_the_spaces_and_starts_again(tmp_path):
    (tmp_path / "trace.csv").write_text("time,user,task\n0,a,x\n0,b,x\n5,c,y\n")
    env = make(trace={"file": tmp_path / "trace.csv"}, observation="counts")
    for _ in range(2):
        assert env.reset()[0].tolist() == [2, 0]
        counts, _, _, truncated, _ = env.step([1, 1])
        assert (counts.tolist(), truncated) == ([0, 1], True)


@pytest.mark.parametrize(
    ("mode", "action", "message"),
    [
        ("cache", np.ones(49), r"\(50,\), not \(49,\)"),
        ("cache", np.full(50, 0.5), "only 0 and 1"),
        ("cache", "all", "numbers"),
        ("scores", np.full(50, np.nan), "finite"),
    ],
)
def test_bad_actions(mode, action, message):
    env = make(action=mode)
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(action)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"action": "score"}, "'scores'"), ({"user": 3}, "'users'"), ({"slots": 1}, "at least 2")],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        make(**settings)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_importing_is_light():
    done = python("-c", "import sys, fastmec.gym; print({'numba', 'torch'} & set(sys.modules))")
    assert done.stdout == "set()\n", done.stderr


def test_the_missing_extra_is_named():
    done = python("-c", "import sys; sys.modules['gymnasium'] = None; import fastmec.gym")
    assert "fastmec[gym]" in done.stderr


def test_the_stable_baselines3_example():
    pytest.importorskip("stable_baselines3")
    script = Path(__file__).parents[1] / "examples" / "train_sb3.py"
    done = python(script, "--steps", "64", "--slots", "20")
    assert done.returncode == 0, done.stderr
    energy = {line.split()[0]: float(line.split()[1]) for line in done.stdout.splitlines()[1:]}
    assert {"ppo", "none", "lmp", "scaa-ddqn"} <= energy.keys()
    assert 0 < energy["ppo"] < energy["none"]
