"""A policy and a solver as a user of the release could have written them."""

import numpy as np


class Inquisitive:
    """Its cache depends on all that a policy is shown, so a change in any of it alters energies."""

    def start(self, setup):
        self.setup = setup
        self.worth = setup.local_energy * setup.cycles / setup.input_bytes / 1e3
        self.mean_power = setup.mean_gain * setup.tx_power

    def decide(self, seen):
        setup = self.setup
        could_save = seen.energy - seen.energy_with(np.ones_like(seen.cache))
        strong = seen.gains * setup.tx_power > self.mean_power
        by_user = seen.user_energy * (1 + strong) + seen.choice
        by_task = np.bincount(seen.requests, by_user, len(self.worth) + 1)[1:]
        self.worth = 0.7 * self.worth + by_task + seen.counts * (could_save + seen.saving) / 20
        noise = setup.rng.random(len(self.worth)) * (1 + seen.slot % 3)
        order = np.argsort(-(self.worth + noise + seen.cache))
        cache = np.zeros(len(order), bool)
        cache[order[np.cumsum(setup.software_bytes[order]) <= setup.scenario.cache_size]] = True
        return cache


class OneTryEach:
    """Each user tries one random channel, and stays if the total energy falls."""

    def solve(self, game):
        choice = np.zeros(len(game.gain), int)
        least = game.local_energy.sum()
        for user in np.argsort(-game.gain * game.tx_power / (1 + game.upload_bytes)):
            if game.cycles[user]:
                choice[user] = 1 + (game.slot + game.rng.integers(1000)) % game.scenario.channels
                if (total := game.energy(choice).sum()) < least:
                    least = total
                else:
                    choice[user] = 0
        return choice
