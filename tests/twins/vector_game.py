"""The same games on NumPy arrays, for sizes that the plain twin cannot reach."""

import numpy as np


class VectorGame:
    """Holds only the users who would gain on an empty channel: `players`."""

    def __init__(self, gain, upload_bytes, cycles, scenario):
        self.scenario, self.users = scenario, len(gain)
        power = scenario.tx_power * gain
        airtime = 8 * upload_bytes * np.log(2) / (scenario.bandwidth / scenario.channels)
        speed = np.minimum(cycles / scenario.slot_length, scenario.device_cpu)
        local = scenario.energy_coefficient * speed**2 * cycles
        spare = scenario.slot_length - cycles / scenario.server_cpu
        if not scenario.deadline:
            spare = np.full(len(gain), np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = airtime / np.log1p(power / scenario.noise_power)
        self.players = np.flatnonzero((alone <= spare) & (scenario.tx_power * alone < local))
        self.power, self.airtime, self.local, self.spare = (
            each[self.players] for each in (power, airtime, local, spare)
        )

    def energy(self, player, interference):
        """Infinite past an enforced deadline."""
        sinr = self.power[player] / (interference + self.scenario.noise_power)
        seconds = self.airtime[player] / np.log1p(sinr)
        return np.where(seconds <= self.spare[player], self.scenario.tx_power * seconds, np.inf)

    def channel_costs(self, choice, channel, solver):
        """What being on this channel costs each player, in the game's own terms."""
        members = np.flatnonzero(choice == channel)
        apart = 1.0 - np.eye(len(members))
        interference = apart @ self.power[members]
        now = self.energy(members, interference)
        costs = self.energy(slice(None), self.power[members].sum())
        costs[members] = now
        if solver == "selfish":
            return costs
        hopeful = np.flatnonzero(costs < self.local)  # harm only adds to the others' costs
        disturbed = self.energy(members[:, None], interference[:, None] + self.power[hopeful])
        costs[hopeful] += disturbed.sum(axis=0) - now.sum()
        relieved = self.energy(members[:, None], (apart * self.power[members]) @ apart)
        costs[members] = now.sum() - np.where(apart > 0, relieved, 0).sum(axis=0)
        return costs

    def cost_table(self, choice, solver):
        channels = range(1, self.scenario.channels + 1)
        return np.array(
            [self.local, *(self.channel_costs(choice, each, solver) for each in channels)]
        )

    def wanting(self, choice, costs, tolerance=1e-9):
        return np.flatnonzero(
            costs.min(axis=0) < costs[choice, np.arange(len(choice))] * (1 - tolerance)
        )

    def move(self, choice, costs, mover, solver):
        """Incremental, as ours is: it recomputes the two channels that it touches."""
        source, choice[mover] = choice[mover], costs[:, mover].argmin()
        for channel in {source, choice[mover]} - {0}:
            costs[channel] = self.channel_costs(choice, channel, solver)

    def algorithm_1(self, solver, rng):
        choice = np.zeros(len(self.players), int)
        costs = self.cost_table(choice, solver)
        while len(wanting := self.wanting(choice, costs)):
            self.move(choice, costs, wanting[rng.integers(len(wanting))], solver)
        everyone = np.zeros(self.users, int)
        everyone[self.players] = choice
        return everyone

    def is_equilibrium(self, everyones_choice, solver):
        """Nobody gains by moving, and nobody misses an enforced deadline."""
        choice = everyones_choice[self.players]
        costs = self.cost_table(choice, solver)
        return (
            np.count_nonzero(choice) == np.count_nonzero(everyones_choice)
            and np.isfinite(costs[choice, np.arange(len(choice))]).all()
            and len(self.wanting(choice, costs)) == 0
        )
