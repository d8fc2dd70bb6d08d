"""Runs a policy that was written for one cell in a network, with a copy of it in each cell."""

import json
import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fastmec._engine.cell_view import CellView, SharedFigures
from fastmec._engine.observation import NetworkView, as_cache
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Bools
from fastmec._plugins import Recipe, checked_state, own_copy
from fastmec._policies.protocol import Setup
from fastmec._scenario.model import Scenario
from fastmec._state import State, with_prefix
from fastmec._world.streams import generator


class OnePerCell:
    """It has a state, a reward and a loss only if the policy has."""

    def __init__(self, recipe: Recipe, policy: Any) -> None:
        self._recipe, self._original = recipe, policy
        if hasattr(policy, "get_state") and hasattr(policy, "set_state"):
            self.get_state, self.set_state = self._get_state, self._set_state

    def start(self, setup: Setup) -> None:
        @cache
        def at_site(size: int, cpu: float, rate: float) -> Scenario:
            limit = None if math.isinf(rate) else rate
            return setup.scenario.replace(cache_size=size, server_cpu=cpu, backhaul_rate=limit)

        sites = setup.cell_cache_size, setup.cell_server_cpu, setup.cell_backhaul_rate
        self._copies, self._rngs = [], []
        for cell, site in enumerate(zip(*(column.tolist() for column in sites), strict=True)):
            policy = own_copy(self._recipe, "policy", self._original)
            rng = generator(setup.scenario.seed, f"policy {self._recipe.name} in cell {cell}")
            if hasattr(policy, "start"):
                policy.start(replace(setup, scenario=at_site(*site), rng=rng, cell=cell))
            self._copies.append(policy)
            self._rngs.append(rng)
        self._gather()

    def decide_network(self, seen: NetworkView) -> Bools:
        figures = SharedFigures(seen)
        caches = np.empty(figures.cache.shape, np.bool_)
        for cell, policy in enumerate(self._copies):
            try:
                caches[cell] = as_cache(policy.decide(CellView(figures, cell)), caches.shape[1:])
            except InputError as error:
                raise InputError(f"{error} (in cell {cell})") from error.__cause__
        self._gather()
        return caches

    @property
    def inexact_packings(self) -> int:
        return sum(getattr(policy, "inexact_packings", 0) for policy in self._copies)

    def _gather(self) -> None:
        if hasattr(self._copies[0], "reward") and hasattr(self._copies[0], "loss"):
            self.reward = sum(policy.reward for policy in self._copies)
            self.loss = sum(policy.loss for policy in self._copies) / len(self._copies)

    def _get_state(self) -> State:
        state = {"rngs": np.array(json.dumps([rng.bit_generator.state for rng in self._rngs]))}
        for cell, policy in enumerate(self._copies):
            state |= with_prefix(checked_state(policy.get_state()), str(cell))
        return state

    def _set_state(self, state: State) -> None:
        by_cell: list[State] = [{} for _ in self._copies]
        for key in state.keys() - {"rngs"}:
            cell, _, name = key.partition("/")
            by_cell[int(cell)][name] = state[key]
        for policy, own in zip(self._copies, by_cell, strict=True):
            policy.set_state(own)
        for rng, saved in zip(self._rngs, json.loads(str(state["rngs"])), strict=True):
            rng.bit_generator.state = saved
