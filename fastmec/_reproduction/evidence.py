"""The data that the paper's claims are judged on, and its figures drawn from."""

from dataclasses import dataclass

import numpy as np

from fastmec._analysis.labels import setting_words, value_text
from fastmec._analysis.sweep_summary import run_means
from fastmec._kernels.support.arrays import Floats
from fastmec._reproduction.slot_games import Games, SolverComparison
from fastmec._storage.measures import MEASURES
from fastmec._storage.sweep_table import SweepTable

_USED = ("energy", "cost", "delay", "backhaul")


class Sweep:
    """A finished sweep's means over slots."""

    def __init__(self, table: SweepTable) -> None:
        self.table = table
        self.design = table.design
        means = run_means(table, measures=[MEASURES[name] for name in _USED])
        # By measure, (point, seed, policy), in the unit shown.
        self.means = {name: MEASURES[name].scale * means[MEASURES[name].key] for name in _USED}

    def energy(self, policy: str) -> Floats:
        """(point, seed)"""
        return self.means["energy"][..., self.design.policies.index(policy)]

    def labels(self, key: str) -> list[str]:
        values = self.design.axes[self.design.dimensions.index(key)][key]
        return [value_text(value, self.design.units[key]) for value in values]

    def words(self, point: dict[str, object]) -> list[str]:
        units = self.design.units
        return [setting_words(key, value_text(v, units[key])) for key, v in point.items()]

    def along(self, key: str, policy: str) -> Floats:
        """(value of the key, seed), averaged over any other varied key."""
        energy = self.energy(policy).reshape(*self.design.shape, -1)
        energy = np.moveaxis(energy, self.design.dimensions.index(key), 0)
        return energy.reshape(len(energy), -1, energy.shape[-1]).mean(axis=1)

    def reward(self, policy: str) -> Floats:
        """(slot, seed) joules saved against an empty cache, at the first point."""
        energy = self.table.arrays["energy"][0]
        empty, cached = (energy[..., self.design.policies.index(n)] for n in ("none", policy))
        return (empty - cached).T


@dataclass(frozen=True)
class Evidence:
    sweeps: dict[str, Sweep]
    games: dict[str, Games]  # by what is cached
    solvers: SolverComparison
