"""Single slots of offloading: the game move by move, and every solver against a lower bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._scenario.load import load_scenario
from fastmec._scenario.model import Scenario
from fastmec._solvers.offload import offload
from fastmec._solvers.registry import BUILT_IN
from fastmec._world.world import World

GAMES_A_SEED = 100
USERS = (8, 16, 40, 100, 300, 1000)
USERS_A_CHANNEL = 4
_CHANNEL_HZ = 3e6  # The paper's channels are this wide.
_USER_SLOTS_A_SEED = 2000  # A small cell gets many slots, and a large one few.
_MOST_EXACT_USERS = 16


class _OffloadArguments(NamedTuple):
    """The arguments of `offload`, by (slot, user)."""

    gain: Floats
    upload_bytes: Floats
    cycles: Floats


@dataclass(frozen=True)
class Games:
    """Single slots of the offloading game, played move by move."""

    energy: Floats  # (move, seed): the mean over games, each staying where it ended
    moves: Floats  # (seed, game)
    converged: Bools
    users: int


@dataclass(frozen=True)
class SolverComparison:
    users: list[int]
    over_bound: dict[str, Floats]  # by solver, (users, seed): its energy over the lower bound


def play_games(seeds: list[int], everything_cached: bool) -> Games:
    paths, converged = [], []
    scenario = load_scenario("paper", slots=GAMES_A_SEED)
    for seed in seeds:
        requests = _requests(scenario.replace(seed=seed), everything_cached)
        for number, (gain, upload_bytes, cycles) in enumerate(zip(*requests, strict=True)):
            # Each game has its own seed, or all would draw the same order of moves.
            game = scenario.replace(seed=seed * GAMES_A_SEED + number)
            slot = offload(gain, upload_bytes, cycles, game)
            paths.append(slot.energy_by_move)
            converged.append(slot.converged)
    longest = max(map(len, paths))
    padded = np.array([np.pad(path, (0, longest - len(path)), "edge") for path in paths])
    shape = (len(seeds), GAMES_A_SEED)
    return Games(
        energy=padded.reshape(*shape, longest).mean(axis=1).T,
        moves=np.reshape([len(path) - 1.0 for path in paths], shape),
        converged=np.reshape(converged, shape),
        users=scenario.users,
    )


def compare_solvers(seeds: list[int], most_users: int, shortened: int) -> SolverComparison:
    """With every task cached. `exact` has NaN where a cell is too large for it."""
    sizes = [users for users in USERS if users <= most_users]
    over_bound = {name: np.full((len(sizes), len(seeds)), np.nan) for name in BUILT_IN}
    for row, users in enumerate(sizes):
        channels = users // USERS_A_CHANNEL
        slots = max(1, _USER_SLOTS_A_SEED // (users * shortened))
        cell = load_scenario(
            "paper", users=users, channels=channels, bandwidth=channels * _CHANNEL_HZ, slots=slots
        )
        solvers = [name for name in BUILT_IN if name != "exact" or users <= _MOST_EXACT_USERS]
        for column, seed in enumerate(seeds):
            scenario = cell.replace(seed=seed)
            requests = _requests(scenario, everything_cached=True)
            solved = {name: offload(*requests, scenario, name) for name in solvers}
            bound = solved["optimal"].bound.sum()
            for name, result in solved.items():
                over_bound[name][row, column] = result.energy.sum() / bound
    return SolverComparison(sizes, over_bound)


def _requests(scenario: Scenario, everything_cached: bool) -> _OffloadArguments:
    world = World(scenario, Inputs())
    (block, _, _), tasks = world.advance(0, scenario.slots, world.start()), world.tasks
    upload_bytes = tasks.input_bytes + (0 if everything_cached else tasks.software_bytes)
    cycles = np.append(0, tasks.cycles)[block.requests]
    return _OffloadArguments(block.gains, upload_bytes[block.requests - 1], cycles)
