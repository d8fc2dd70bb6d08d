"""Train a Stable-Baselines3 agent on fastmec/Caching-v0, and compare it with the baselines.

Needs the extra fastmec[gym] and `pip install stable-baselines3`.
"""

import argparse

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import fastmec

BASELINES = ["none", "random", "lru", "lfu", "fifo", "lmp", "gdsf", "static"]
OTHERS = ["scaa-ddqn", "scaa-plus", "forecast"]
ENVIRONMENTS = 8


class SameCell(gymnasium.Wrapper):
    """Stable-Baselines3 gives each copy its own seed, and with it other tasks. This keeps ours.

    Training also starts after the slots of the comparison, so that the agent never sees those.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.reset()
        while not self.step(np.zeros(self.action_space.shape))[3]:
            pass

    def reset(self, *, seed=None, options=None):
        return self.env.reset()


class Agent:
    """The trained agent as a fastmec policy."""

    name = "ppo"

    def __init__(self, network) -> None:
        self.network = network

    def start(self, setup: fastmec.Setup) -> None:
        self.sizes, self.capacity = setup.software_bytes, setup.scenario.cache_size

    def decide(self, seen: fastmec.Observation) -> np.ndarray:
        scores, _ = self.network.predict(seen.counts.astype(np.float32), deterministic=True)
        return fastmec.knapsack(scores, self.sizes, self.capacity).chosen


def train(scenario: fastmec.Scenario, steps: int) -> PPO:
    def make() -> gymnasium.Env:
        name = "fastmec.gym:fastmec/Caching-v0"
        return SameCell(
            gymnasium.make(name, scenario=scenario, action="scores", observation="counts")
        )

    envs = VecNormalize(make_vec_env(make, ENVIRONMENTS), norm_obs=False, gamma=0)
    rollout = max(2, min(256, steps // ENVIRONMENTS))
    agent = PPO(
        "MlpPolicy",
        envs,
        gamma=0,  # a cache does not change the requests that follow
        n_steps=rollout,
        batch_size=rollout,
        n_epochs=4,
        policy_kwargs={"log_std_init": -1.5},
        seed=scenario.seed,
        device="cpu",
    )
    return agent.learn(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000, help="slots of training")
    parser.add_argument("--slots", type=int, default=2000, help="slots of the comparison")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    torch.set_num_threads(1)
    scenario = fastmec.load_scenario("paper", seed=options.seed, slots=options.slots)
    agent = train(scenario, options.steps)
    result = fastmec.run(scenario, policies=[Agent(agent.policy), *BASELINES, *OTHERS])
    print(f"policy      J a slot, from slot {options.slots // 2}")
    for name, figures in result.summary(from_slot=options.slots // 2).items():
        print(f"{name:<10}{figures['mean_energy_j']:>7.1f}")


if __name__ == "__main__":
    main()
