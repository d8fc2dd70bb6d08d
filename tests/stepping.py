"""Drives one cell slot by slot, as a test of a policy needs."""

from fastmec._engine.episodes import CachingEpisodes
from fastmec._engine.job import prepare
from fastmec._engine.observation import OnlyCellView


class Stepper(CachingEpisodes):
    def __init__(self, scenario):
        super().__init__(prepare(scenario, ["none"]))

    def step(self, cache):
        """What a policy sees of the next slot, which is played with this cache."""
        seen = super().step(cache[None])
        seen.__class__ = OnlyCellView
        return seen
