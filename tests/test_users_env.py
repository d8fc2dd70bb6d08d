"""Users as agents, and trained agents as solvers."""

import copy
import pickle
import runpy
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from pettingzoo.test import parallel_api_test, parallel_seed_test

import fastmec
from fastmec.pettingzoo import users_env
from tests.test_gym_queues import BUSY, TANG_WONG, UNEVEN, scenario_of

CELL = {"scenario": "paper", "users": 9, "channels": 2, "bandwidth": "6 MHz", "slots": 30}
CITY = CELL | {"scenario": "city", "cells": 3, "tasks": 12, "fetch_price": "1 J/GB"}
pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def erratic(options):
    """An agent whose choices turn on every entry that it sees, and ignore the masks."""
    return lambda seen: (seen.astype(float).sum(axis=1) * 1e4).astype(int) % options


def episode(env, act):
    seen, infos = env.reset(seed=5)
    while env.agents:
        masks = np.array([info["action_mask"] for info in infos.values()])
        assert all(row in env.observation_space(agent) for agent, row in seen.items())
        assert np.array_equal(env.state(), np.concatenate(list(seen.values())))
        actions = act(rows := np.array(list(seen.values())))
        seen, rewards, _, _, infos = env.step(dict(zip(env.agents, actions, strict=True)))
        yield rows, masks, actions, np.array(list(rewards.values())), list(infos.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [TANG_WONG, BUSY | {"continuous": True}, CELL, CITY])
def test_pettingzoos_own_tests_pass(settings):
    settings = settings | {"slots": 6}
    parallel_api_test(users_env(**settings), num_cycles=10)
    parallel_seed_test(lambda: users_env(**settings), num_cycles=10)


@pytest.mark.parametrize("settings", [TANG_WONG, UNEVEN, CELL, CITY])
def test_an_agent_costs_in_a_run_what_it_cost_in_its_environment(settings):
    env = users_env(**settings, policy="lru")
    act = erratic(env.action_space("user_0").n)
    steps = list(episode(env, act))
    run = fastmec.run(scenario_of(settings, seed=5), ["lru"], solver=fastmec.as_solver(act))
    assert [-step[3].sum() for step in steps] == pytest.approx(run["cost"][:, 0], rel=1e-12)
    for slot, (rows, masks, actions, _, infos) in enumerate(steps):
        forbidden = (rows[:, 0] > 0) & (masks[np.arange(len(rows)), actions] == 0)
        assert all(infos[user]["rejected"] for user in np.flatnonzero(forbidden))
        assert not masks[rows[:, 0] == 0, 1:].any()
        for user, info in enumerate(infos):
            assert info["slot"] == slot
            assert all(task[0] == user for task in info.get("ended", []))


def test_a_cost_belongs_to_an_earlier_decision():
    steps = list(episode(users_env(**TANG_WONG), erratic(6)))
    for slot, (*_, rewards, infos) in enumerate(steps):
        for reward, info in zip(rewards, infos, strict=True):
            assert -reward == pytest.approx(sum(task[2] for task in info["ended"]))
            for user, decided, _, delay, _ in info["ended"]:
                assert steps[decided][0][user, 0] == 1
                assert delay == pytest.approx((slot + 1 - decided) * 0.1)


@pytest.mark.parametrize("settings", [BUSY, CELL])
def test_penalties_and_shared_rewards(settings):
    envs = [users_env(**settings, **more) for more in ({}, {"penalty": 4})]
    envs.append(users_env(**settings, penalty=4, reward="mean"))
    plain, fined, shared = (list(episode(env, erratic(3))) for env in envs)
    rejected = np.array([[info["rejected"] for info in step[4]] for step in fined])
    plain, fined, shared = (np.array([step[3] for step in each]) for each in (plain, fined, shared))
    assert rejected.any()
    assert fined == pytest.approx(plain - 4 * rejected)
    assert shared == pytest.approx(fined.mean(axis=1, keepdims=True) * np.ones(9))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("settings", [BUSY, CITY])
def test_a_copy_goes_on_from_mid_episode(settings, clone):
    env = users_env(**settings, render_mode="rgb_array")
    env.reset()
    actions = {agent: user % 3 for user, agent in enumerate(env.agents)}
    for _ in range(5):
        env.step(actions)
    twin = clone(env)
    while env.agents:
        np.testing.assert_equal(env.step(actions), twin.step(actions))
    assert np.array_equal(env.render(), twin.render())


@pytest.mark.parametrize(
    ("name", "settings", "more"),
    [("Queues", TANG_WONG, {}), ("Queues", BUSY, {"continuous": True}), ("Offloading", CITY, {})],
)
def test_stable_baselines_trains_and_its_model_is_a_solver(name, settings, more):
    from stable_baselines3 import PPO

    env = gymnasium.make(f"fastmec/{name}-v0", **settings, **more, policy="lru")
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(32)
    seen, costs = env.reset(seed=5)[0], []
    for _ in range(30):
        seen, *_, info = env.step(model.predict(seen, deterministic=True)[0])
        costs.append(info["cost"])
    solver = fastmec.as_solver(model)
    run = fastmec.run(scenario_of(settings, seed=5), ["lru", "none"], solver=solver)
    assert costs == pytest.approx(run["cost"][:, 0], rel=1e-12)


def test_every_form_of_an_agent_makes_the_same_choices():
    torch.manual_seed(0)
    network = torch.nn.Sequential(torch.nn.Linear(22, 5), torch.nn.Dropout(0.5)).double()

    def scores(seen):
        return network[0](torch.tensor(seen.reshape(-1, 22), dtype=torch.float64))

    class Maskable:
        observation_space = gymnasium.spaces.Box(0, 1, (22,))

        def predict(self, seen, deterministic, action_masks):
            return np.where(action_masks, scores(seen).detach(), -np.inf).argmax(axis=1), None

    by_agent = {f"user_{user}": network for user in range(9)}
    solvers = [fastmec.as_solver(each) for each in (network, scores, Maskable(), by_agent)]
    solvers.append(fastmec.as_solver(lambda seen: scores(seen[0]).ravel(), central=True))
    first, *others = (fastmec.run(scenario_of(BUSY), ["lru"], solver=each) for each in solvers)
    assert first["offloaded"].any()
    assert all(np.array_equal(first["cost"], run["cost"]) for run in others)
    assert network.training


def test_without_queues_the_highest_allowed_score_wins():
    scenario = scenario_of(CELL, on_miss="local", on_late="local", deadline=False)
    solver = fastmec.as_solver(lambda seen: np.tile([0, 1, 2], (len(seen), 1)))
    run = fastmec.run(scenario, ["lru"], solver=solver, record="users")
    assert set(run["choice"].ravel()) == {0, 2}
    assert not run["rejected"].any()


def test_agents_run_in_a_sweep_on_processes():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gymnasium.make("fastmec/Queues-v0", **TANG_WONG), 1e-3, 8, 8, 1)
    agents = {"function": erratic(6), "module": torch.nn.Linear(25, 6), "ppo": model.learn(8)}
    solvers = [fastmec.as_solver(agent, name=name) for name, agent in agents.items()]
    scenario = scenario_of(TANG_WONG)
    result = fastmec.sweep(scenario, vary={"solver": solvers}, policies=["none"], seeds=2, jobs=1)
    for solver, row in zip(solvers, result.summary(from_slot=0), strict=True):
        runs = [fastmec.run(scenario.replace(seed=n), solver=solver)["cost"] for n in result.seeds]
        assert (row["solver"], row["mean_cost"]) == (solver.name, pytest.approx(np.mean(runs)))


def run_with(agent, settings=TANG_WONG):
    fastmec.run(scenario_of(settings), ["none"], solver=fastmec.as_solver(agent))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: users_env(**CELL, continuous=True), "need queues"),
        (lambda: users_env(reward="sum"), "unknown reward 'sum'"),
        (lambda: users_env(penalty=np.nan), "penalty"),
        (lambda: fastmec.as_solver("model.zip"), "expected a function"),
        (lambda: fastmec.as_solver({"first": abs}), "lacks user_0"),
        (lambda: run_with([erratic(6)] * 3), "for 3 users, not for 8"),
        (lambda: run_with(lambda seen: seen), "slot 0: .* needs 1 or 6 or 9 numbers"),
        (lambda: run_with(lambda seen: None), "an array of numbers"),
        (lambda: run_with(lambda seen: np.full(8, 6)), "user 0 is 6"),
        (lambda: run_with(lambda seen: np.full(9, 3), CELL), "channel from 1 to 2"),
        (lambda: run_with(lambda seen: np.full((9, 3), np.nan), CELL), "holds NaN"),
    ],
)
def test_what_cannot_work_is_refused(attempt, message):
    with pytest.raises(fastmec.InputError, match=message):
        attempt()


@pytest.mark.slow
def test_the_example_trains_and_compares(monkeypatch, capsys):
    script = Path(__file__).parents[1] / "examples" / "train_users.py"
    small = "--rounds 2 --updates 100 --slots 60 --seeds 2"
    monkeypatch.setattr("sys.argv", [script.name, *small.split()])
    runpy.run_path(str(script), run_name="__main__")
    cost = {line.split()[0]: line.split()[1] for line in capsys.readouterr().out.splitlines()}
    assert {"selfish", "cooperative"} < cost.keys()
    assert 0 < float(cost["agent"]) < float(cost["random"])
