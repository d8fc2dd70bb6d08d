"""Policies and solvers as a user of a release could have written them."""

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


def _best_that_fit(worth, sizes, room):
    order, cache = np.argsort(-worth, kind="stable"), np.zeros(len(worth), bool)
    cache[order[np.cumsum(sizes[order]) <= room]] = True
    return cache


class Attentive:
    """It shows, as its reward and loss, sums of all that the second release added to `seen`."""

    def start(self, setup):
        self.setup, self.reward, self.loss = setup, 0.0, 0.0

    def decide(self, seen):
        setup, others = self.setup, ~seen.cache
        by_user = seen.user_cost + 2 * seen.user_delay + 3 * seen.user_energy + seen.choice
        loaded = seen.loaded_bytes / setup.software_bytes + seen.wanted
        self.reward = seen.saving
        self.loss = seen.cost + 2 * seen.delay + 3 * seen.energy + seen.fetched_bytes / 1e8
        self.loss += seen.cost_with(others) + 2 * seen.energy_with(others) + loaded.sum()
        self.loss += by_user @ np.arange(len(by_user))
        worth = seen.counts * (setup.local_cost + setup.local_delay) + 5 * loaded
        worth += np.bincount(seen.requests, by_user, len(worth) + 1)[1:]
        worth += setup.rng.random(len(worth)) * (self.loss % 7 + self.reward % 5)
        return _best_that_fit(worth, setup.software_bytes, setup.scenario.cache_size)


class Networked:
    """One object for all cells, whose reward and loss sum up what it is shown of them."""

    def start(self, setup):
        self.setup, self.reward, self.loss = setup, 0.0, 0.0

    def decide_network(self, seen):
        setup = self.setup
        by_cell = seen.cell_cost + 2 * seen.cell_delay + 3 * seen.cell_energy + seen.cell_saving
        by_cell = by_cell + seen.cell_cost_with(~seen.cache) + seen.cell_fetched_bytes / 1e8
        by_cell += setup.cell_server_cpu / 1e9 + 1e9 / setup.cell_backhaul_rate
        by_cell += np.hypot(setup.site_x, setup.site_y)
        self.reward = seen.saving
        self.loss = by_cell @ np.arange(1, len(by_cell) + 1) + seen.cost_with(~seen.cache)
        self.loss += (seen.site + 1) @ (seen.user_cost + seen.choice + seen.requests)
        worth = seen.counts * setup.local_cost + 5 * seen.loaded_bytes / setup.software_bytes
        worth += seen.wanted + setup.rng.random(worth.shape)
        rows = zip(worth, setup.cell_cache_size, strict=True)
        return np.array([_best_that_fit(row, setup.software_bytes, room) for row, room in rows])


class WellInformed:
    """Like `OneTryEach`, by cost, in an order that depends on all that a solver is shown."""

    def solve(self, game):
        choice, least = np.zeros(len(game.gain), int), game.local_cost.sum()
        rank = game.local_cost + game.local_delay + game.device_cpu / 1e9 + game.cached
        rank = rank + game.requests + game.site + np.log(game.heard_gain.sum(axis=1))
        rank += game.heard_site.sum(axis=1) + game.cache.sum()
        for user in np.argsort(rank % 1):
            if game.cycles[user]:
                choice[user] = 1 + game.rng.integers(game.scenario.channels)
                total = game.cost(choice).sum()
                if total < least and game.delay(choice)[user] < 4.5:
                    least = total
                else:
                    choice[user] = 0
        return choice


class Reckless:
    """Sends every cached task, however late it will be."""

    def solve(self, game):
        channel = game.rng.integers(1, game.scenario.channels + 1, len(game.gain))
        return np.where(game.cached & (game.cycles > 0), channel, 0)


class Keen:
    """It learns. Each question moves its generator, so their number and order show too."""

    def start(self, setup):
        self.rng, self.keenness = setup.rng, 0.8

    def solve(self, game):
        channel = self.rng.integers(1, game.scenario.channels + 1, len(game.gain))
        keen = self.rng.random(len(game.gain)) < self.keenness - 0.3 * game.what_if
        return np.where(keen & game.cached & (game.cycles > 0), channel, 0)

    def learn(self, game, outcome):
        saved = game.local_cost - outcome.cost + outcome.energy / 9 - outcome.delay / 7
        self.keenness += 0.01 * saved * (outcome.choice > 0) - 0.2 * outcome.rejected
