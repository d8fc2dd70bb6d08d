"""Solvers that learn, for the tests of runs and of the environments."""

import numpy as np


class Cautious:
    """Sends fewer users once some were turned away. Even a what-if moves its generator."""

    def start(self, setup):
        self.rng, self.keenness = setup.rng, np.full(setup.scenario.users, 0.9)
        self.asked, self.told = [], []

    def solve(self, game):
        self.asked.append((game.slot, game.what_if))
        channel = self.rng.integers(1, game.scenario.channels + 1, len(game.gain))
        return channel * game.cached * (self.rng.random(len(game.gain)) < self.keenness)

    def learn(self, game, outcome):
        self.told.append((game, outcome))
        self.keenness += 0.02 * (outcome.choice > 0) - 0.1 * outcome.rejected


class Saved(Cautious):
    def get_state(self):
        return {"keenness": self.keenness, "lessons": len(self.told)}

    def set_state(self, state):
        self.keenness = state["keenness"]
