"""What an unseeded `reset` does to files that give figures slot by slot."""

import numpy as np
import pytest

gymnasium = pytest.importorskip("gymnasium")


def returns_of_caching(**settings):
    env = gymnasium.make("fastmec.gym:fastmec/Caching-v0", **settings)
    for seed in 0, None, None:
        env.reset(seed=seed)
        yield [env.step(np.ones(env.action_space.n))[1] for _ in range(5)]


def returns_of_offloading(**settings):
    env = gymnasium.make("fastmec.gym:fastmec/Offloading-v0", **settings)
    for seed in 0, None, None:
        env.reset(seed=seed)
        yield [env.step(np.arange(1, 5))[1] for _ in range(6)]


def returns_of_cells(**settings):
    pytest.importorskip("pettingzoo")
    from fastmec.pettingzoo import parallel_env

    env = parallel_env("paper", **settings)
    for seed in 0, None, None:
        env.reset(seed=seed)
        yield [
            env.step({"cell_0": np.ones(env.setup.scenario.tasks)})[1]["cell_0"] for _ in range(5)
        ]


def returns_of_queues(**settings):
    env = gymnasium.make("fastmec.gym:fastmec/Queues-v0", scenario="paper", queues=True, **settings)
    for seed in 0, None, None:
        env.reset(seed=seed)
        yield [-env.step([0, 1, 1, 1])[1] for _ in range(6)]


def returns_of_copies(**settings):
    name = "fastmec.gym:fastmec/Queues-v0"
    envs = gymnasium.make_vec(name, 2, scenario="paper", queues=True, **settings)
    envs.reset(seed=0)
    for _ in range(3):  # The seventh step resets.
        yield [-envs.step([[0, 1, 1, 1]] * 2)[1][1] for _ in range(7)]


def returns_of_users(**settings):
    pytest.importorskip("pettingzoo")
    from fastmec.pettingzoo import users_env

    env = users_env("paper", **settings)
    for seed in 0, None, None:
        env.reset(seed=seed)
        yield [-sum(env.step(dict.fromkeys(env.agents, 1))[1].values()) for _ in range(6)]


RETURNS = returns_of_caching, returns_of_offloading, returns_of_cells
RETURNS += returns_of_queues, returns_of_copies, returns_of_users


@pytest.mark.parametrize("returns", RETURNS)
@pytest.mark.parametrize("table", ["movement", "gains", "trace", None])
def test_files_that_end_start_again_and_drawn_slots_go_on(returns, table, tmp_path):
    rows = "".join(f"{t},u{n},{10 + n + t},5\n" for n in range(4) for t in (0, 25))
    (tmp_path / "moves.csv").write_text("time,user,x,y\n" + rows)
    np.save(tmp_path / "gains.npy", np.random.default_rng(0).uniform(1e-8, 1e-6, (6, 4)))
    rows = "".join(f"{5 * t},u{n},t{t + n}\n" for t in range(6) for n in range(4))
    (tmp_path / "trace.csv").write_text("time,user,task\n" + rows)
    files = {"movement": tmp_path / "moves.csv", "gains": tmp_path / "gains.npy"}
    files["trace"] = tmp_path / "trace.csv"
    settings = {table: files[table]} if table else {"users": 4}
    first, second, third = returns(slots=6, cache_size="30 GB", **settings)
    assert sum(first) > 0
    assert (first == second == third) == (table is not None)
