"""The data that the paper's claims are judged on, and its figures drawn from."""

from dataclasses import dataclass

import numpy as np

from fastmec._analysis.labels import value_text
from fastmec._analysis.sweep_result import run_means
from fastmec._engine.job import prepare
from fastmec._engine.stepper import Stepper
from fastmec._kernels.support.arrays import Bools, Floats
from fastmec._scenario.load import load_scenario
from fastmec._solvers.offload import offload
from fastmec._storage.sweep_table import Table

GAMES_A_SEED = 100


class Sweep:
    """A finished sweep's mean energies, by policy."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.design = table.design
        means = run_means(table)["mean_energy_j"]
        self.energies = means.reshape(self.design.shape + means.shape[1:])

    def energy(self, policy: str) -> Floats:
        """(*varied keys, seed)"""
        return self.energies[..., self.design.policies.index(policy)]

    def values(self, key: str) -> list[object]:
        return self.design.axes[self.design.dimensions.index(key)][key]

    def places(self, key: str) -> list[str]:
        return [value_text(value, self.design.units[key]) for value in self.values(key)]

    def along(self, key: str, policy: str) -> Floats:
        """(value of the key, seed), averaged over any other varied key."""
        energy = np.moveaxis(self.energy(policy), self.design.dimensions.index(key), 0)
        return energy.reshape(len(energy), -1, energy.shape[-1]).mean(axis=1)

    def reward(self, policy: str) -> Floats:
        """(slot, seed) joules saved against an empty cache, at the first point."""
        energy = self.table.arrays["energy"][0]
        empty, cached = (energy[..., self.design.policies.index(n)] for n in ("none", policy))
        return (empty - cached).T


@dataclass(frozen=True)
class Games:
    """Single slots of the offloading game, played move by move."""

    energy: Floats  # (move, seed): the mean over games, each staying where it ended
    moves: Floats  # (seed, game)
    converged: Bools
    users: int


@dataclass(frozen=True)
class Evidence:
    sweeps: dict[str, Sweep]
    games: dict[str, Games]  # by what is cached


def play_games(seeds: list[int], everything_cached: bool) -> Games:
    paths, converged = [], []
    scenario = load_scenario("paper", slots=GAMES_A_SEED)
    for seed in seeds:
        stepper = Stepper(prepare(scenario.replace(seed=seed), ["none"]))
        setup = stepper.setup
        upload = setup.input_bytes + (0 if everything_cached else setup.software_bytes)
        for number in range(GAMES_A_SEED):
            seen = stepper.step(np.zeros(scenario.tasks, bool))
            task = seen.requests - 1
            cycles = np.where(task >= 0, setup.cycles[task], 0)
            # A seed for each game, or all would draw the same order of moves.
            game = scenario.replace(seed=seed * GAMES_A_SEED + number)
            slot = offload(seen.gains, upload[task], cycles, game)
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
