"""The cooperative game in plain Python, costing only the two channels that a move touches."""

import math

from tests.twins.game import PlainGame


class ChannelGame:
    def __init__(self, gain, upload_bytes, cycles, scenario):
        plain = PlainGame(gain, upload_bytes, cycles, scenario)
        self.tx_power, self.power, self.noise = plain.tx_power, plain.power, scenario.noise_power
        self.local_energy = [plain.local_energy(user) for user in plain.users]
        self.active = [user for user in plain.users if plain.cycles[user]]
        # An upload takes this many seconds over ln(1 + SINR).
        self.work = [bits * math.log(2) / plain.width for bits in plain.bits]
        self.time_allowed = [
            scenario.slot_length - each / scenario.server_cpu if scenario.deadline else math.inf
            for each in plain.cycles
        ]
        self.choice = [0] * len(gain)
        self.members = {channel: [] for channel in range(1, scenario.channels + 1)}
        self.energy = dict.fromkeys(self.members, 0.0)

    def channel_energy(self, members):
        """Infinite if any of them is late."""
        energy = 0.0
        for user in members:
            heard = self.noise
            for other in members:
                if other != user:
                    heard += self.power[other]
            seconds = self.work[user] / math.log1p(self.power[user] / heard)
            if seconds > self.time_allowed[user]:
                return math.inf
            energy += self.tx_power[user] * seconds
        return energy

    def best_response(self, user, least_gain):
        """The lowest of the choices that add least to the total, if it is a strict gain."""
        best = present = self.choice[user]
        least = self.local_energy[user]
        if present:
            others = [other for other in self.members[present] if other != user]
            least = self.energy[present] - self.channel_energy(others)
            if self.local_energy[user] < least - least_gain:
                best, least = 0, self.local_energy[user]
        for channel, members in self.members.items():
            if channel != present:
                added = self.channel_energy([*members, user]) - self.energy[channel]
                if added < least - least_gain:
                    best, least = channel, added
        return best

    def move(self, user, option):
        present, self.choice[user] = self.choice[user], option
        if present:
            self.members[present].remove(user)
            self.energy[present] = self.channel_energy(self.members[present])
        if option:
            self.members[option].append(user)
            self.energy[option] = self.channel_energy(self.members[option])

    def requests(self):
        """(user, choice) for each user who wants to move."""
        local = sum(self.local_energy[user] for user in self.active if not self.choice[user])
        least_gain = 1e-12 * (local + sum(self.energy.values()))
        wishes = [(user, self.best_response(user, least_gain)) for user in self.active]
        return [(user, wish) for user, wish in wishes if wish != self.choice[user]]

    def algorithm_1(self, solver, rng):
        if solver != "cooperative":
            raise ValueError(f"this twin plays only the cooperative game, not {solver!r}")
        while requests := self.requests():
            self.move(*requests[rng.integers(len(requests))])
        return self.choice
