"""Environments' steps against CartPole's, with their wrappers and resets, and random actions."""

import numpy as np
import pytest

gymnasium = pytest.importorskip("gymnasium")


def stepping(env, steps):
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def work():
        for each in actions:
            _, _, terminated, truncated, _ = env.step(each)
            if terminated or truncated:
                env.reset()

    return work


def against_cartpole(race, report, label, ours, steps, at_most):
    our_time, cartpole_time = race(ours, stepping(gymnasium.make("CartPole-v1"), steps), rounds=20)
    report(f"{label}: a step / CartPole's", our_time / cartpole_time, at_most=at_most)
    report(f"{label}: steps a second", steps / our_time)
    report("    CartPole: steps a second", steps / cartpole_time)


@pytest.fixture
def steps(small):
    """A whole episode, so that each round makes as much of the world as it uses."""
    return 20 if small else 2000


@pytest.mark.parametrize(
    ("name", "arguments", "at_most"),
    [
        ("Caching", {"action": "cache"}, 4),
        ("Caching", {"action": "scores"}, 4),
        ("Offloading", {}, 5),
        ("Queues", {}, 5),
        ("Queues", {"continuous": True}, None),
    ],
)
def test_a_gymnasium_step(race, report, steps, name, arguments, at_most):
    ours = stepping(gymnasium.make(f"fastmec.gym:fastmec/{name}-v0", **arguments), steps)
    label = ", ".join([f"{name}-v0", *(f"{key}={value}" for key, value in arguments.items())])
    against_cartpole(race, report, label, ours, steps, at_most)


@pytest.mark.parametrize("scenario", ["tang-wong", "paper"])
def test_a_step_of_fifty_agents(race, report, steps, scenario):
    pytest.importorskip("pettingzoo")
    from fastmec.pettingzoo import users_env

    env = users_env(scenario, users=50)
    env.reset(seed=0)
    drawn = np.random.default_rng(0).integers(env.action_space("user_0").n, size=(steps, 50))
    actions = [dict(zip(env.agents, row, strict=True)) for row in drawn]

    def ours():
        for each in actions:
            env.step(each)
            if not env.agents:
                env.reset()

    against_cartpole(race, report, f"users_env on {scenario}", ours, steps, 15)


def test_a_vector_step(race, report, small):
    """A user's step here has its task's way through the queues, and 25 entries to observe."""

    def vector_stepping(envs, steps):
        envs.reset(seed=0)
        envs.action_space.seed(0)
        actions = [envs.action_space.sample() for _ in range(20)]

        def work():
            for step in range(steps):
                envs.step(actions[step % 20])

        return work

    copies, steps = (4, 5) if small else (256, 324)  # That is four blocks of the world.
    ours = gymnasium.make_vec("fastmec.gym:fastmec/Queues-v0", copies)
    theirs = gymnasium.make_vec("CartPole-v1", 1024, "vector_entry_point")
    times = race(vector_stepping(ours, steps), vector_stepping(theirs, 10 * steps), rounds=8)
    our_rate, their_rate = copies * 50 * steps / times[0], 1024 * 10 * steps / times[1]
    label = "256 copies of Queues-v0"
    report(f"{label}: a user's step / one of 1,024 CartPoles'", their_rate / our_rate, at_most=1)
    report(f"{label}: users' steps a second", our_rate)
    report("    1,024 CartPoles: steps a second", their_rate)
