"""Train one network that all users share on tang-wong, and compare it with the dispatchers.

Needs the extra fastmec[gym]. The method is double Q-learning on each user's own cost, with a step
from one of its requests to the next.
"""

import argparse
import copy

import gymnasium
import numpy as np
import torch
from torch import nn

import fastmec

COPIES, SLOTS = 16, 250  # of a round, which is one episode
BATCH, LEARNING_RATE = 512, 1e-3
DISCOUNT = 0.9  # for each request of a user
FIRST_SEED = 1000  # The comparison has seeds from 0.


class Values(nn.Module):
    """Minus the cost to come, for each option. Options are scored by the same layers."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(11, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
        )

    def forward(self, seen: torch.Tensor) -> torch.Tensor:
        options = seen[:, 7:].reshape(len(seen), -1, 3)
        user = seen[:, None, :7].expand(-1, options.shape[1], -1)
        is_phone = torch.zeros_like(options[..., :1])
        is_phone[:, 0] = 1
        return self.layers(4 * torch.cat([user, options, is_phone], dim=2) - 1)[..., 0]


def play(envs, network: Values, exploring: float, rng) -> list[torch.Tensor]:
    """An episode's requests: what was seen, the choice, its cost, and what its user saw next."""
    observations, info = envs.reset()
    _, users, options = info["action_mask"].shape  # In tang-wong, every option is allowed.
    seen = np.empty((SLOTS, COPIES, users, observations.shape[1] // users), np.float32)
    chosen, cost = np.zeros(seen.shape[:3], int), np.full(seen.shape[:3], np.nan, np.float32)
    for slot in range(SLOTS):
        seen[slot] = observations.reshape(seen.shape[1:])
        active = seen[slot, ..., 0] > 0
        with torch.no_grad():
            best = network(torch.from_numpy(seen[slot, active])).argmax(dim=1).numpy()
        at_random = rng.integers(options, size=len(best))
        chosen[slot, active] = np.where(rng.random(len(best)) < exploring, at_random, best)
        observations, _, _, _, info = envs.step(chosen[slot])
        if not slot:
            first_slot = info["slot"][0]
        ended = info["ended"]  # Each cost goes to the decision that caused it.
        env, place = np.nonzero(ended["slot"] >= 0)
        tasks = ended[env, place]
        cost[tasks["slot"] - first_slot, env, tasks["user"]] = tasks["cost"]

    env, user, slot = np.nonzero(seen[..., 0].transpose(1, 2, 0))  # each user's requests in order
    seen, chosen, cost = seen[slot, env, user], chosen[slot, env, user], cost[slot, env, user]
    known = np.flatnonzero((np.diff(env * users + user) == 0) & np.isfinite(cost[:-1]))
    return [torch.from_numpy(x) for x in (seen[known], chosen[known], cost[known], seen[known + 1])]


def train(scenario: fastmec.Scenario, rounds: int, updates: int) -> Values:
    torch.manual_seed(0)
    rng, network, memory = np.random.default_rng(0), Values(), []
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE, fused=True)
    envs = gymnasium.make_vec(
        "fastmec/Queues-v0", COPIES, scenario=scenario, slots=SLOTS, seed=FIRST_SEED
    )
    for number in range(rounds):
        left = 1 - number / rounds
        memory.append(play(envs, network, 0.02 + 0.5 * left**4, rng))
        seen, chosen, cost, following = map(torch.cat, zip(*memory, strict=True))
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * left
        for update in range(updates):
            if update % 250 == 0:
                target = copy.deepcopy(network)
            rows = torch.randint(len(seen), (BATCH,))
            with torch.no_grad():
                best = network(following[rows]).argmax(dim=1, keepdim=True)
                wanted = DISCOUNT * target(following[rows]).gather(1, best) - cost[rows, None]
            loss = nn.functional.mse_loss(network(seen[rows]).gather(1, chosen[rows, None]), wanted)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        latest = memory[-1][2].mean()
        print(f"round {number + 1} of {rounds}: {latest:.3f} a task, while exploring")
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20, help="episodes of training")
    parser.add_argument("--updates", type=int, default=1000, help="in each round")
    parser.add_argument("--slots", type=int, default=2000, help="of each run of the comparison")
    parser.add_argument("--seeds", type=int, default=10, help="of the comparison")
    options = parser.parse_args()

    torch.set_num_threads(1)
    scenario = fastmec.load_scenario("tang-wong", idle_probability=0.5, slots=options.slots)
    agent = fastmec.as_solver(train(scenario, options.rounds, options.updates))
    solvers = {"solver": ["random", "selfish", "cooperative", agent]}
    result = fastmec.sweep(scenario, vary=solvers, policies=["none"], seeds=options.seeds, jobs=1)
    print(f"solver       cost a task and its 95% interval, on seeds 0-{options.seeds - 1}")
    for row in result.summary():
        cost, low, high = (row[f"cost_per_task{end}"] for end in ("", "_low", "_high"))
        print(f"{row['solver']:<13}{cost:.3f}  {low:.3f}-{high:.3f}")


if __name__ == "__main__":
    main()
