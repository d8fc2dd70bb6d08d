"""The cases of the second release: cities, the backhaul, delay and the three environments.

No task here needs more than its phone's speed, since that release billed such a task wrongly.
"""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import h5py
import numpy as np

import fastmec
from tests.release.cases import BASELINES, DATA, SMALL_INPUTS, TRACE, USER_TABLE, cell
from tests.release.own_code import (
    Attentive,
    Inquisitive,
    Keen,
    Networked,
    OneTryEach,
    Reckless,
    WellInformed,
)

ALL_BASELINES = (*BASELINES, "static", "gdsf")
SOLVERS = ("cooperative", "selfish", "greedy", "offload-all", "random", "local")

ROOMY = {"tasks": 8, "cache_size": "1.2 GB"}  # so that many requests hit
CELL = ROOMY | {"users": 12, "channels": 4, "bandwidth": 2e7, "delay_weight": 0.5}
CITY = ROOMY | {"base": "city", "cells": 9, "users": 36, "channels": 3, "bandwidth": 2e7}
SITES = ROOMY | {"base": "city", "users": 32, "channels": 3, "bandwidth": 2e7}
SITES |= {"site_table": {"file": DATA / "sites.csv"}}
PHONES = {"tx_power": "0.1-0.8 W", "device_cpu": "1-2.5 GHz"}
SLOW_SERVER = {"server_cpu": "4 GHz"}
SMALL_SOFTWARE = {"software_size": "1-6 MB", "cache_size": "12 MB"}  # so that misses upload too
BACKHAUL = {"backhaul_rate": "400 Mbit/s", "fetch_price": "5 J/GB", "cache_period": 2}
SPARSE = {"tasks": 400, "users": 12, "channels": 4, "cache_size": "9 GB", "zipf_exponent": 1.2}
SHORT_TRACE = {"base": TRACE, "trace.end": "2025-03-14 09:01:00"}
FAST = {"speed": "10-30 m/s"}  # so that users change cells within a few slots


def run(policies=("lmp",), *, base="paper", record="cache", own_solver=None, kept=(), **settings):
    """Every dataset of numbers that the run keeps, or those in `kept`, and its delays."""
    scenario = fastmec.load_scenario(base, **{"slots": 5} | settings)
    result = fastmec.run(scenario, policies, solver=own_solver, record=record)
    if kept:
        return {name: result[name] for name in kept}
    names = [name for name in result if not name.startswith(("task", "slot"))]
    figures = {name: result[name] for name in names if result[name].dtype.kind in "biuf"}
    summaries = [result.summary(slot) for slot in (0, result.slots_done - 1)]
    p95 = [[row["p95_delay_s"] or 0.0 for row in summary.values()] for summary in summaries]
    return figures | {"p95_delay": np.array(p95)}


def histogram(base="paper", **settings):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        fastmec.run(fastmec.load_scenario(base, slots=6, **settings), ["lmp"], out=path)
        with h5py.File(path, "r") as file:
            entries = file["delay_bins"][()].sum()
            return {"delay_bins": file["delay_bins"][:, 0]} | {
                name: file["delay_histogram"][name][0, :entries] for name in ("seconds", "requests")
            }


def moved_by_a_file(**settings):
    rng = np.random.default_rng(0)
    rows = [
        f"{time},user-{user},{rng.uniform(-200, 200):.1f},{rng.uniform(-200, 200):.1f}"
        for user in range(12)
        for time in (5 * (user % 3), 20, 40 - 5 * (user % 4))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "walk.csv")
        path.write_text("\n".join(["time,user,x,y", *rows]))
        return run(record="users", movement=path, slots=8, **ROOMY, **settings)


def gains_from_a_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gains.npy")
        np.save(path, np.random.default_rng(0).exponential(1e-8, (5, 12)))
        return run(("static",), record="users", gains=path, **CELL)


def offload(solver, shape, *, own_phones=False, **settings):
    """One slot or many, as `shape` says."""
    scenario = fastmec.load_scenario(**CELL | settings)
    rng = np.random.default_rng(scenario.seed)
    gain = rng.uniform(10, 140, shape) ** -4 * rng.exponential(size=shape)
    cycles = rng.uniform(1e9, 5e9, shape) * (rng.random(shape) > 0.1)
    upload_bytes = rng.uniform(2e5, 4e6, shape)
    options = {"slot": 3, "cached": rng.random(shape) > 0.3}
    if own_phones:
        options["tx_power"], options["device_cpu"] = rng.uniform(
            [[0.1], [1e9]], [[0.8], [2e9]], (2, shape[-1])
        )
    outcome = fastmec.offload(gain, upload_bytes, cycles, scenario, solver, **options)
    names = ["choice", "moves", "converged"]
    if shape[0] < 100:  # more would take much room
        names += ["energy", "delay", "cost"]
    if len(shape) == 1 and solver in ("cooperative", "selfish", "greedy"):
        names.append("cost_by_move")
    return {name: np.asarray(getattr(outcome, name)) for name in names}


def _action(space, rng):
    if space.dtype.kind == "f":
        return rng.uniform(-1, 1, space.shape).astype(space.dtype)
    return rng.integers(getattr(space, "nvec", 2), size=space.shape).astype(space.dtype)


def _columns(steps):
    return {name: np.hstack([np.ravel(step[name]) for step in steps]) for name in steps[0]}


def episodes(name, base="paper", **settings):
    """A seeded episode of a Gymnasium environment, and the one that follows it."""
    import gymnasium

    env = gymnasium.make(f"fastmec.gym:fastmec/{name}", scenario=base, **{"slots": 5} | settings)
    rng, steps, first_seen = np.random.default_rng(0), [], []
    for seed in 5, None:
        first_seen.append(env.reset(seed=seed)[0])
        truncated = False
        while not truncated:
            seen, reward, _, truncated, info = env.step(_action(env.action_space, rng))
            steps.append(info | {"observation": seen, "reward": reward})
    return _columns(steps) | {"first_observation": np.array(first_seen)}


def parallel_episodes(base="paper", **settings):
    """The same of the PettingZoo environment."""
    from fastmec.pettingzoo import parallel_env

    env = parallel_env(scenario=base, slots=4, **settings)
    rng, steps, first_seen, states = np.random.default_rng(0), [], [], []
    for seed in 5, None:
        first_seen.append(list(env.reset(seed=seed)[0].values()))
        while env.agents:
            actions = {agent: _action(env.action_space(agent), rng) for agent in env.agents}
            seen, rewards, _, _, infos = env.step(actions)
            steps += [infos[a] | {"observation": seen[a], "reward": rewards[a]} for a in actions]
            states.append(env.state())
    return _columns(steps) | {"first_observation": np.array(first_seen), "state": np.array(states)}


_BY_USER = {"record": "users", "slots": 4}
_CLOUD = {"on_miss": "cloud", "backhaul_rate": "600 Mbit/s"}
_REJECTING = {"on_late": "local"}
_OPTIMUM = ("cost", "cost_bound", "loose_bound", "hits")  # the optimum cannot improve
_CACHES = ("cache", "hits", "fetched_bytes")

_CITY_RUNS = {
    "preset": {"base": "city", "record": "totals", "policies": ALL_BASELINES, "slots": 8},
    "by-user": CITY | _BY_USER | FAST | {"heard_by": 4},
    "baselines": CITY | {"policies": ALL_BASELINES, "cells": 4, "users": 20, "slots": 8},
    "baselines-free-backhaul": CITY
    | {"policies": ALL_BASELINES, "cells": 3, "users": 15, "backhaul_rate": "unlimited"},
    "baselines-priced-backhaul": CITY
    | BACKHAUL
    | {"policies": ALL_BASELINES, "cells": 3, "users": 15, "slots": 10},
    "baselines-sites": SITES | {"policies": ("lru", "static", "gdsf"), "on_miss": "cloud"},
    "shadowing": CITY | _BY_USER | FAST | {"shadowing": 8, "handover_margin": 3, "heard_by": 3},
    "shadowing-still": CITY | {"shadowing": 6, "mobility": "none", "fading": "rician"},
    "random-layout": CITY | FAST | {"layout": "random", "reference_loss": 15, "fading": "none"},
    "zipf": CITY | {"requests": "zipf", "popularity_period": 2},
    "energy-only": CITY | {"delay_weight": 0, "server_sharing": "none"},
    "full-speed": CITY | PHONES | {"local_speed": "full", "energy_weight": 0.5},
    "index-order": CITY | {"update_order": "index"},
    "no-deadline": CITY | SLOW_SERVER | {"deadline": False, "bandwidth": 4e6},
    "user-table": ROOMY | USER_TABLE | _BY_USER | {"base": "city", "cells": 3, "cell_size": 90},
    "trace": SHORT_TRACE | {"cells": 3, "cell_size": 90, "policies": ("lru", "static")},
    "60-channels": CITY | cell(400, 60) | SMALL_INPUTS | {"cells": 3, "slots": 3},
    "40-cells": CITY | {"cells": 40, "users": 600, "record": "totals"},
    "exact": CITY | {"solver": "exact", "heard_by": 1},
    "exact-sites": SITES | _CLOUD | {"solver": "exact", "heard_by": 1, "users": 20},
    "optimum": CITY | {"solver": "optimal", "heard_by": 1, "kept": _OPTIMUM},
    "exchange-caches": CITY | {"solver": "exchange", "policies": BASELINES, "kept": _CACHES},
    "own-policy": CITY | FAST | {"policies": (Inquisitive, Attentive), "cells": 3, "users": 15},
    "own-policy-sites": SITES | BACKHAUL | {"policies": (Attentive,), "slots": 7},
    "own-network-policy": CITY | BACKHAUL | FAST | {"policies": (Networked,), "slots": 7},
    "own-network-policy-sites": SITES | {"policies": (Networked,), "on_miss": "cloud"},
    "own-solver": CITY | {"own_solver": OneTryEach, "slots": 3},
    "own-solver-sites": SITES | _CLOUD | PHONES | _BY_USER | {"own_solver": WellInformed},
    "own-solver-late": CITY | SLOW_SERVER | _REJECTING | {"own_solver": Reckless},
    "learning-solver": CITY | _REJECTING | {"own_solver": Keen, "policies": ("lru", Networked)},
}
for solver in SOLVERS:
    for heard_by in (1, 7, 9) if solver != "local" else (7,):
        _CITY_RUNS[f"{solver}-heard-by-{heard_by}"] = CITY | {
            "solver": solver,
            "heard_by": heard_by,
        }
    _CITY_RUNS[f"{solver}-sites"] = (
        SITES | PHONES | _BY_USER | {"solver": solver, "on_miss": "cloud", "heard_by": 2}
    )

_CELL_RUNS = {
    "baselines": {"policies": ALL_BASELINES, "slots": 30, "record": "totals"},
    "baselines-trace": SHORT_TRACE | {"policies": ("static", "gdsf")} | BACKHAUL,
    "zipf": CELL | {"policies": ALL_BASELINES, "requests": "zipf", "popularity_period": 3},
    "zipf-by-user": CELL | _BY_USER | {"requests": "zipf", "zipf_exponent": 1.4},
    "radio": CELL | _BY_USER | {"shadowing": 8, "fading": "rician", "cell_shape": "disc"},
    "moving": CELL | _BY_USER | FAST | {"mobility": "waypoint", "policies": ("static",)},
    "cache-share": CELL | {"cache_size": "40%"},
    "delay-only": CELL | PHONES | _BY_USER | {"energy_weight": 0, "delay_weight": 1},
    "high-delay-weight": CELL | PHONES | _BY_USER | {"energy_weight": 2, "delay_weight": 60},
    "full-speed": CELL | PHONES | _BY_USER | {"local_speed": "full", "delay_weight": 0},
    "user-table": ROOMY | USER_TABLE | _BY_USER | {"delay_weight": 20, "server_sharing": "sqrt"},
    "exact": CELL | _BY_USER | {"solver": "exact"},
    "optimum": CELL | {"solver": "optimal", "kept": _OPTIMUM},
    "optimum-shared": CELL
    | _CLOUD
    | {"solver": "optimal", "server_sharing": "sqrt", "users": 8, "kept": _OPTIMUM},
    "crowded": ROOMY | {"users": 1500, "channels": 2, "input_size": "2-8 kB", "slots": 3},
    "crowded-phones": ROOMY
    | PHONES
    | {"users": 800, "channels": 3, "input_size": "2-8 kB", "deadline": False, "slots": 3},
    "crowded-delay": CELL | {"users": 400, "input_size": "5-20 kB", "slots": 3},
    "own-policy": CELL | BACKHAUL | {"policies": (Attentive, Networked), "slots": 10},
    "own-solver": CELL | _CLOUD | PHONES | _BY_USER | {"own_solver": WellInformed},
    "own-solver-late": CELL
    | SLOW_SERVER
    | _REJECTING
    | {"own_solver": Reckless, "server_sharing": "equal"},
    "learning-solver": CELL | _REJECTING | {"own_solver": Keen, "policies": ("lru", Attentive)},
}
for key, value in BACKHAUL.items():
    _CELL_RUNS[key] = CELL | {"policies": ALL_BASELINES, "slots": 10, key: value}
for solver in SOLVERS[:-1]:
    _CELL_RUNS[solver] = CELL | _BY_USER | {"solver": solver, "delay_weight": 0}
    many = CELL | cell(300, 64) | SMALL_INPUTS | {"solver": solver, "slots": 3}
    _CELL_RUNS[f"{solver}-64-channels"] = many
    _CELL_RUNS[f"{solver}-64-channels-shared"] = many | _CLOUD | {"server_sharing": "sqrt"}
    _CELL_RUNS[f"{solver}-no-deadline"] = (
        CELL | SLOW_SERVER | {"solver": solver, "deadline": False, "server_sharing": "equal"}
    )

# Every way to miss meets every way to share a server. The solvers take turns at them.
_WAYS = list(product(("upload", "cloud", "local"), ("none", "equal", "sqrt")))
for runs, place, solvers in (
    (_CITY_RUNS, CITY | {"cells": 3, "users": 21}, SOLVERS[:-1]),
    (_CELL_RUNS, CELL, (*SOLVERS[:-1], "exact")),
):
    for turn, solver in enumerate(solvers):
        for on_miss, sharing in _WAYS if solver == "cooperative" else _WAYS[turn % 2 :: 2]:
            rules = {"solver": solver, "on_miss": on_miss, "server_sharing": sharing, "slots": 4}
            runs[f"{solver}-miss-{on_miss}-sharing-{sharing}"] = (
                place | SMALL_SOFTWARE | SLOW_SERVER | rules
            )

_INCREMENTAL = {"policies": ("none", "lru", "fifo", "lfu", "gdsf"), "record": "totals", "slots": 15}
_SPARSE_RUNS = {
    "markov": SPARSE,
    "zipf": SPARSE | {"requests": "zipf", "delay_weight": 1, "server_sharing": "equal"},
    "cloud": SPARSE | PHONES | {"on_miss": "cloud", "solver": "greedy"},
    "priced": SPARSE | {"fetch_price": "5 J/GB", "policies": ("lru", "lfu"), "solver": "random"},
}

_CACHING, _OFFLOADING = partial(episodes, "Caching-v0"), partial(episodes, "Offloading-v0")
_SMALL_CITY = CITY | {"cells": 3, "users": 12}
_STILL = {"mobility": "none"}
_OTHERS = {
    "histogram-city": partial(histogram, **CITY),
    "histogram-cell": partial(histogram, **CELL | PHONES | _CLOUD | {"delay_weight": 30}),
    "movement-file-city": partial(moved_by_a_file, cells=3),
    "movement-file-cell": moved_by_a_file,
    "gains-file": gains_from_a_file,
    "caching-delay": partial(_CACHING, **CELL, server_sharing="equal", on_miss="cloud"),
    "caching-backhaul": partial(_CACHING, **CELL | BACKHAUL, slots=8),
    "caching-backhaul-scores": partial(
        _CACHING, **CELL | BACKHAUL, slots=8, action="scores", observation="counts"
    ),
    "caching-same-tasks": partial(_CACHING, **CELL, same_tasks=True, requests="zipf"),
    "caching-waypoints": partial(_CACHING, **CELL | FAST, mobility="waypoint"),
    "caching-learning-solver": partial(_CACHING, **CELL | _REJECTING, solver=Keen),
    "offloading": partial(_OFFLOADING, **CELL | {"delay_weight": 0}),
    "offloading-shared": partial(_OFFLOADING, **CELL | PHONES | _CLOUD, server_sharing="sqrt"),
    "offloading-backhaul": partial(_OFFLOADING, **CELL | BACKHAUL, policy="gdsf", on_miss="local"),
    "offloading-own-policy": partial(_OFFLOADING, **CELL, policy=Attentive),
    "offloading-learning-solver": partial(
        _OFFLOADING, **CELL | _REJECTING, policy=Attentive, solver=Keen
    ),
    "offloading-trace": partial(_OFFLOADING, **SHORT_TRACE, policy="lru"),
    "pettingzoo": partial(parallel_episodes, **_SMALL_CITY | _STILL),
    "pettingzoo-waypoints": partial(
        parallel_episodes, **_SMALL_CITY | FAST | BACKHAUL, action="scores", observation="requests"
    ),
    "pettingzoo-free-backhaul": partial(
        parallel_episodes, **_SMALL_CITY | _STILL, backhaul_rate="unlimited", solver="selfish"
    ),
    "pettingzoo-sites": partial(parallel_episodes, **SITES | _STILL, on_miss="cloud"),
    "pettingzoo-one-cell": partial(parallel_episodes, **CELL),
    "offload-many-own-solver": partial(offload, OneTryEach, (3, 12)),
    "offload-many-learning-solver": partial(offload, Keen, (4, 12), **_REJECTING),
    "offload-many-chunks": partial(offload, "cooperative", (350, 12), server_sharing="equal"),
}
for solver in (*SOLVERS, "exact"):
    shared = SLOW_SERVER | _CLOUD | {"server_sharing": "sqrt"}
    _OTHERS[f"offload-one-{solver}"] = partial(offload, solver, (12,), **shared)
    _OTHERS[f"offload-many-{solver}"] = partial(
        offload, solver, (3, 10), own_phones=True, on_miss="local", delay_weight=20
    )

_RUNS = {f"city-{name}": settings for name, settings in _CITY_RUNS.items()}
_RUNS |= {f"cell-{name}": settings for name, settings in _CELL_RUNS.items()}
_RUNS |= {f"sparse-{name}": _INCREMENTAL | settings for name, settings in _SPARSE_RUNS.items()}
# A case's seed comes from its name, so that adding a case changes no other.
CASES = _OTHERS | {
    name: partial(run, seed=sum(name.encode()), **settings) for name, settings in _RUNS.items()
}
