"""The paper's Markov chain of requests, without a table of all pairs of tasks."""

import numpy as np
from numpy.typing import ArrayLike

from fastmec._kernels.support.arrays import Floats
from fastmec._kernels.world.requests import Alias, Chain, fill_alias
from fastmec._scenario.model import Scenario


class RequestChain:
    """State 0 is idle, and state i + 1 is task i."""

    def __init__(self, scenario: Scenario) -> None:
        self._idle, self._neighbours = scenario.idle_probability, scenario.neighbours
        weights = np.arange(1.0, scenario.tasks + 1) ** -scenario.zipf_exponent
        self.zipf: Floats = weights / weights.sum()
        self.from_idle = np.concatenate([[self._idle], (1 - self._idle) * self.zipf])

    def expected(self, counts: ArrayLike) -> Floats:
        """The users expected in each state next, given those in each now (on the last axis)."""
        now = np.array(counts, dtype=float)
        after_idle = now[..., :1] * self.from_idle
        now[..., 0] = 0.0
        return after_idle + self._step_on(now)

    def stationary(self) -> Floats:
        """Solved by Fourier transform, since every row but the idle one is a shift of the same."""
        states = len(self.from_idle)
        at_zero = np.zeros(states)
        at_zero[0] = 1.0
        idle_row_change = np.fft.rfft(self.from_idle - self._step_on(at_zero))[1:]
        remaining = 1.0 - (np.fft.rfft(self._step_on(at_zero))[1:] - self._idle)
        # The solution is linear in its own idle share: base + idle share * slope.
        base = np.fft.irfft(np.concatenate([[1.0], self._idle / remaining]), states)
        slope = np.fft.irfft(np.concatenate([[0.0], idle_row_change / remaining]), states)
        shares = np.maximum(base + base[0] / (1.0 - slope[0]) * slope, 0.0)
        return shares / shares.sum()

    def sampler(self) -> Chain:
        tables = alias(self.stationary()), alias(self.from_idle)
        return Chain(self._idle, self._neighbours, *tables)

    def _step_on(self, now: Floats) -> Floats:
        """One step by an active user's rule: go idle, or on to one of the following states."""
        states = now.shape[-1]
        laps, rest = divmod(self._neighbours, states)
        total = now.sum(axis=-1, keepdims=True)
        running = np.cumsum(np.concatenate([now, now], axis=-1), axis=-1)
        behind = running[..., states - 1 : -1] - running[..., states - 1 - rest : -1 - rest]
        after = (laps * total + behind) * ((1 - self._idle) / self._neighbours)
        after[..., :1] += self._idle * total
        return after


def alias(probability: Floats) -> Alias:
    table = Alias(np.empty(len(probability)), np.empty(len(probability), np.int32))
    fill_alias(probability, *table)
    return table
