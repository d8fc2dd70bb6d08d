import copy
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec import InputError
from tests.solvers.learners import Cautious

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
    [
        ({"action": "score"}, "'scores'"),
        ({"user": 3}, "'users'"),
        ({"slots": 1}, "at least 2"),
        ({"render_mode": "ansi"}, "valid: rgb_array"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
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


@pytest.mark.parametrize(
    "imports",
    [
        "import fastmec; assert 'gymnasium' not in sys.modules; import gymnasium",
        "import fastmec, importlib.util; importlib.util.find_spec('gymnasium'); import gymnasium",
        "import gymnasium, fastmec",
        "import fastmec.gym, gymnasium",
    ],
)
def test_any_order_of_imports_registers_it(imports):
    names = (
        "gymnasium.spec('fastmec/Caching-v0').name, gymnasium.spec('fastmec/Offloading-v0').name"
    )
    report = f"print({names}, type(gymnasium.__loader__).__name__)"
    done = python("-W", "error", "-c", f"import sys; {imports}; {report}")
    assert done.stdout == "Caching Offloading SourceFileLoader\n", done.stderr


@pytest.mark.parametrize("tasks", [8, 2000])
def test_a_frame_shows_the_requests_and_the_cache(tasks):
    env = make(render_mode="rgb_array", observation="counts", tasks=tasks, software_size="1 MB")
    env.reset()
    counts = env.step(np.arange(tasks) < tasks // 2 if tasks == 8 else np.zeros(tasks))[0]
    frame = env.render()
    assert (frame.shape, frame.dtype) == ((256, 512, 3), np.uint8)
    heights = (frame[:, :, 0] < 200).sum(axis=0)
    assert heights.max() == 256
    if tasks == 8:
        assert np.array_equal(heights[::64], np.ceil(counts / counts.max() * 256))
        assert (frame[0, ::64, 2] > frame[0, ::64, 0]).tolist() == [True] * 4 + [False] * 4


def rewards(env, steps=6):
    return [env.step(np.arange(50) % 7 == step)[1] for step in range(steps)]


@pytest.mark.parametrize("steps_before", [0, 3])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_like_the_original(clone, steps_before, monkeypatch):
    monkeypatch.setattr("fastmec._engine.episodes._BLOCK_ENTRIES", 200)  # blocks of four slots
    env = make()
    env.reset(seed=5)
    rewards(env, steps_before)
    twin = clone(env)
    assert rewards(twin) == rewards(env)
    assert not twin.unwrapped.setup.software_bytes.flags.writeable


@pytest.mark.parametrize("name", ["fastmec/Caching-v0", "fastmec/Offloading-v0"])
@pytest.mark.parametrize("same_tasks", [False, True])
def test_vector_copies_can_keep_one_task_library(name, same_tasks):
    envs = gymnasium.make_vec(name, 2, "sync", same_tasks=same_tasks, seed=3)
    envs.reset(seed=10)
    run = fastmec.run(fastmec.load_scenario(seed=3, slots=1), ["none"])
    first, second = (env.unwrapped.setup for env in envs.envs)
    for key in "input_bytes", "software_bytes", "cycles":
        for setup in first, second:
            assert np.array_equal(getattr(setup, key), run[f"task_{key}"]) == same_tasks
    assert not np.array_equal(first.mean_gain, second.mean_gain)


def test_a_solver_learns_from_each_step_and_is_copied_with_the_environment():
    env = make(solver=Cautious(), on_late="local", channels=2)
    env.reset(seed=5)
    rewards(env)
    solver = env.unwrapped.solver
    assert [game.slot for game, _ in solver.told] == list(range(7))
    assert [slot for slot, what_if in solver.asked if what_if] == list(range(1, 7))
    twin = pickle.loads(pickle.dumps(env))
    assert rewards(twin) == rewards(env)
    assert np.array_equal(twin.unwrapped.solver.keenness, solver.keenness)


UNPICKLING = """
import pickle, sys
import fastmec, gymnasium, numpy
from numba.core import event
envs = pickle.loads(open(sys.argv[1], "rb").read())
envs.append(gymnasium.make("fastmec:fastmec/Caching-v0"))
envs[-1].reset()
with event.install_recorder("numba:compile") as compiled:
    print([env.step(numpy.ones(50))[1] for env in envs[:-1]], len(compiled.buffer))
"""
TIRING_SOLVER = """
class Tiring:
    calls = 0
    def solve(self, game):
        self.calls += 1
        return (game.cycles == game.cycles.max()) * (self.calls > 2)
"""


def test_another_process_continues_a_pickle_without_compiling(tmp_path):
    (tmp_path / "own.py").write_text(TIRING_SOLVER)
    envs = [make(), make(action="scores"), make(solver=f"{tmp_path}/own.py:Tiring", deadline=False)]
    for env in envs:
        env.reset(seed=3)
    (tmp_path / "envs").write_bytes(pickle.dumps(envs))
    expected = [env.step(np.ones(50))[1] for env in envs]
    assert all(expected)
    done = python("-c", UNPICKLING, tmp_path / "envs")
    assert done.stdout == f"{expected} 0\n", done.stderr


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["fastmec/Caching-v0", "fastmec/Offloading-v0"])
def test_stable_baselines3_takes_the_name(name):
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env(name, n_envs=2)
    for env in name, envs:
        agent = PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, device="cpu")
        assert agent.learn(16).num_timesteps == 16
    assert envs.render().shape == (512, 512, 3)


@pytest.mark.slow
def test_the_stable_baselines3_example():
    script = Path(__file__).parents[1] / "examples" / "train_sb3.py"
    done = python(script, "--steps", "64", "--slots", "20")
    assert done.returncode == 0, done.stderr
    energy = {line.split()[0]: float(line.split()[1]) for line in done.stdout.splitlines()[1:]}
    assert {"ppo", "none", "lmp", "scaa-ddqn"} <= energy.keys()
    assert 0 < energy["ppo"] < energy["none"]


@pytest.mark.parametrize("observation", ["requests", "counts"])
def test_a_slow_backhaul_shows_in_the_observation_and_the_reward(observation):
    env = gymnasium.make(
        "fastmec/Caching-v0",
        observation=observation,
        software_size="100 MB",
        backhaul_rate="120 Mbit/s",
        fetch_price="20 J/GB",
    )
    wish = np.arange(50) < 2
    for _ in range(2):  # a second episode starts empty again
        assert not env.reset()[0][-50:].any()
        (_, reward, *_, first), (seen, *_, second) = env.step(wish), env.step(wish)
        assert (first["fetched_bytes"], first["cache"].any()) == (75e6, False)
        assert (reward, first["cost"]) == pytest.approx((-1.5, first["energy"] + 1.5))
        assert second["cache"][:3].tolist() == [True, False, False]
        assert seen[-50:-47].tolist() == ([2, 1, 0] if observation == "requests" else [1, 0.5, 0])
        assert seen in env.observation_space
