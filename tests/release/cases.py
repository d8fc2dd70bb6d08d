"""The seeded scenarios whose figures never change. Each case gives a dict of arrays.

Only the release's public interface is used, so that the same cases run on every revision.
"""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import fastmec
from tests.release.own_code import Inquisitive, OneTryEach

DATA = Path(__file__).parents[2] / "data"
TRACE = DATA / "scenario.toml"
BASELINES = ("none", "lru", "lfu", "fifo", "lmp", "random")
SERIES = ("active", "energy", "hits", "offloaded", "late", "moves", "fetched_bytes")
SMALL_INPUTS = {"input_size": "0.125-0.625 MB"}  # so that users share channels
USER_TABLE = {"user_table": {"file": DATA / "users.csv"}}  # a power and a speed for each user


def cell(users, channels):
    return {"users": users, "channels": channels, "bandwidth": 3e6 * channels}


def run(base="paper", policies=("lru", "lmp"), *, own_solver=None, kept=SERIES, **settings):
    scenario = fastmec.load_scenario(base, **{"slots": 50} | settings)
    record = "users" if "choice" in kept else "totals"
    result = fastmec.run(scenario, policies, solver=own_solver, record=record)
    return {name: result[name] for name in kept}


def offload(users, channels, solver, **settings):
    scenario = fastmec.load_scenario(**cell(users, channels), **settings)
    rng = np.random.default_rng(scenario.seed)
    outcomes = []
    for slot in range(6):
        gain = rng.uniform(10, 140, users) ** -4 * rng.exponential(size=users)
        cycles = rng.uniform(1e9, 5e9, users) * (rng.random(users) > 0.1)
        upload_bytes = rng.uniform(2e5, 4e6, users)
        outcomes.append(fastmec.offload(gain, upload_bytes, cycles, scenario, solver, slot=slot))
    names = "choice", "energy", "moves", "converged", "energy_by_move"
    figures = {name: np.hstack([getattr(each, name) for each in outcomes]) for name in names}
    if not isinstance(solver, str):  # The release left out the all-local start of these.
        figures["energy_by_move"] = np.array([each.energy_by_move[-1] for each in outcomes])
    return figures


def slow_devices():
    """The release billed late local tasks as if the phone were fast enough, as it is here."""
    settings = {"server_cpu": "4 GHz", "seed": 12}
    return run(**settings) | {"late": late_locals(run(kept=BY_USER, **settings))}


def late_locals(figures):
    """How many of those who stayed local would have been late on the release's 0.6 GHz phones."""
    cycles = fastmec.run(fastmec.load_scenario(slots=1, seed=12), ["none"])["task_cycles"]
    too_long = np.append(0, cycles)[figures["request"]] > 0.6e9 * 5
    return (too_long[:, None] & (figures["choice"] == 0)).sum(axis=2)


def episodes(base="paper", *, action, observation, **settings):
    """A seeded episode, and the one that follows it."""
    import gymnasium

    modes = {"action": action, "observation": observation}
    env = gymnasium.make("fastmec.gym:fastmec/Caching-v0", scenario=base, **modes, **settings)
    rng, steps, first_seen = np.random.default_rng(0), [], []
    for seed in 5, None:
        first_seen.append(env.reset(seed=seed)[0])
        truncated = False
        while not truncated:
            scores = rng.uniform(-1, 1, env.action_space.shape).astype(np.float32)
            chosen = scores if action == "scores" else (scores > 0.5).astype(np.int8)
            seen, reward, _, truncated, info = env.step(chosen)
            steps.append(info | {"observation": seen, "reward": reward})
    names = "observation", "reward", "slot", "energy", "cache"
    arrays = {name: np.array([step[name] for step in steps]) for name in names}
    trimmed = np.hstack([step["trimmed"] for step in steps])
    return arrays | {"first_observation": np.array(first_seen), "trimmed": trimmed}


BY_USER = (*SERIES, "cache", "request", "gain", "choice")
CASES = {
    "paper": partial(run, "paper", BASELINES, slots=300),
    "authors-code": partial(run, "authors-code", BASELINES, slots=300, seed=1),
    "by-user": partial(run, kept=BY_USER, slots=20, seed=2),
    "local": partial(run, solver="local", seed=3),
    "exact": partial(run, solver="exact", **cell(11, 3), cache_size="8 GB", seed=4),
    "exact-no-deadline": partial(run, solver="exact", **cell(9, 2), deadline=False, seed=5),
    "exact-small-inputs": partial(
        run, solver="exact", **cell(10, 3), **SMALL_INPUTS, cache_size="8 GB", seed=6
    ),
    "exact-a-channel-each": partial(run, solver="exact", **cell(60, 60), seed=7),
    "exact-user-table": partial(run, solver="exact", **USER_TABLE, channels=3, seed=8),
    # A baseline's cache does not depend on the solver, however that improves.
    "exchange-caches": partial(
        run, "paper", BASELINES, solver="exchange", kept=("hits", "fetched_bytes"), seed=9
    ),
    "trace": partial(run, TRACE, BASELINES, seed=10),
    "trace-alone": partial(run, trace={"file": DATA / "requests.csv"}, solver="selfish", seed=11),
    "slow-devices": slow_devices,
    "many-tasks": partial(run, "paper", BASELINES, tasks=3000, users=200, cache_size="90 GB"),
    "no-cache": partial(run, cache_size=0, software_size="1-20 MB", seed=13),
    "other-physics": partial(
        run,
        **{"slot_length": 3, "tx_power": 0.2, "noise_power": 1e-12, "energy_coefficient": 1e-27},
        **{"cell_size": 500, "path_loss_exponent": 3.2, "fading": "none", "cycles": "1e8-3e9"},
        **{"idle_probability": 0.4, "zipf_exponent": 1.3, "neighbours": 7, "seed": 2**62},
    ),
    "100000-users": partial(run, users=100_000, slots=4, seed=14),
    "own-policy": partial(run, "paper", ("lru", Inquisitive), seed=15),
    "own-policy-trace": partial(run, TRACE, (Inquisitive,), seed=16),
    "own-solver": partial(run, own_solver=OneTryEach, slots=25, seed=17),
    "own-both-user-table": partial(
        run, "paper", (Inquisitive,), own_solver=OneTryEach, **USER_TABLE, slots=20, deadline=False
    ),
    "offload-exact": partial(offload, 10, 3, "exact", seed=18),
    "offload-local": partial(offload, 10, 3, "local", seed=19),
    "offload-own-solver": partial(offload, 20, 5, OneTryEach, seed=20),
    "gym-trace": partial(episodes, TRACE, action="scores", observation="counts"),
}

for action, observation in product(("cache", "scores"), ("requests", "counts")):
    modes = {"action": action, "observation": observation}
    CASES[f"gym-{action}-{observation}"] = partial(episodes, **modes, slots=20)

# Above 48 channels the games search a tree of loads, and keep a list of users who may move.
_CELLS = {
    "20-users": {"cache_size": "6 GB", "slots": 40},
    "shared-channels": cell(40, 5) | SMALL_INPUTS | {"cache_size": "8 GB", "slots": 20},
    "user-powers": USER_TABLE | SMALL_INPUTS | {"channels": 4, "cache_size": "8 GB", "slots": 20},
    "user-powers-60-channels": USER_TABLE | {"channels": 60, "bandwidth": 9e7, "slots": 10},
    "64-channels": cell(300, 64) | SMALL_INPUTS | {"cache_size": "8 GB", "slots": 8},
    "3000-users": {"users": 3000, "slots": 4},
    "3000-users-700-channels": cell(3000, 700) | {"cache_size": "8 GB", "slots": 4},
}
_RULES = product(("cooperative", "selfish"), ("random", "index"), (True, False))
for seed, (solver, order, deadline) in enumerate(_RULES, 30):
    rules = {"solver": solver, "update_order": order, "deadline": deadline, "seed": seed}
    label = f"{solver}-{order}-{'deadline' if deadline else 'no-deadline'}"
    for name, settings in _CELLS.items():
        CASES[f"{label}-{name}"] = partial(run, **settings, **rules)
    CASES[f"offload-{label}"] = partial(offload, 20, 5, **rules)
