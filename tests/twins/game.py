"""The offloading games, written plainly from the paper's equations."""

import itertools
import math


class PlainGame:
    def __init__(self, gain, upload_bytes, cycles, scenario, tx_power=None):
        self.scenario, self.users = scenario, range(len(gain))
        self.tx_power = [scenario.tx_power] * len(gain) if tx_power is None else list(tx_power)
        self.power = [p * float(h) for p, h in zip(self.tx_power, gain, strict=True)]
        self.bits = [8 * float(size) for size in upload_bytes]
        self.cycles = [float(each) for each in cycles]
        self.width = scenario.bandwidth / scenario.channels

    def interference(self, user, choice):
        return sum(self.power[n] for n in self.users if n != user and choice[n] == choice[user])

    def upload_time(self, user, choice):
        sinr = self.power[user] / (self.interference(user, choice) + self.scenario.noise_power)
        rate = self.width * math.log1p(sinr) / math.log(2)
        return self.bits[user] / rate if rate else math.inf

    def local_energy(self, user):
        scenario = self.scenario
        speed = min(self.cycles[user] / scenario.slot_length, scenario.device_cpu)
        return scenario.energy_coefficient * speed**2 * self.cycles[user]

    def energy(self, user, choice):
        if choice[user] == 0:
            return self.local_energy(user)
        return self.tx_power[user] * self.upload_time(user, choice)

    def total(self, choice):
        return sum(self.energy(user, choice) for user in self.users)

    def timely(self, user, choice):
        delay = self.cycles[user] / self.scenario.server_cpu + self.upload_time(user, choice)
        return delay <= self.scenario.slot_length

    def legal(self, choice, users=None):
        """Whether these users, by default all, meet an enforced deadline."""
        uploading = [user for user in (self.users if users is None else users) if choice[user]]
        return not self.scenario.deadline or all(self.timely(user, choice) for user in uploading)

    def cost(self, user, choice, solver):
        if solver == "selfish":
            return self.energy(user, choice) if self.legal(choice, [user]) else math.inf
        sharing = [n for n in self.users if choice[n] == choice[user]]
        return self.total(choice) if self.legal(choice, sharing) else math.inf

    def best_response(self, user, choice, solver, tolerance=1e-12):
        """The lowest of the cheapest choices, if it is a strict gain. Else the present one."""
        if not self.cycles[user]:
            return 0
        best, least = choice[user], self.cost(user, choice, solver)
        for option in range(self.scenario.channels + 1):
            cost = self.cost(user, moved(choice, user, option), solver)
            if cost < least * (1 - tolerance):
                best, least = option, cost
        return best

    def requests(self, choice, solver, tolerance=1e-12):
        """(user, choice) for each user who wants to move."""
        wishes = [
            (user, self.best_response(user, choice, solver, tolerance)) for user in self.users
        ]
        return [(user, wish) for user, wish in wishes if wish != choice[user]]

    def algorithm_1(self, solver, rng):
        choice = [0] * len(self.users)
        while requests := self.requests(choice, solver):
            choice = moved(choice, *requests[rng.integers(len(requests))])
        return choice

    def round_robin(self, solver):
        """The moves, as (user, choice)."""
        choice, moves, quiet = [0] * len(self.users), [], 0
        for user in itertools.cycle(self.users):
            wish = self.best_response(user, choice, solver)
            if wish != choice[user]:
                choice[user], quiet = wish, 0
                moves.append((user, wish))
            elif (quiet := quiet + 1) == len(choice):
                return moves

    def threshold(self, user):
        """V_k: the smaller of the thresholds that energy and the deadline set."""
        scenario = self.scenario
        seconds = self.local_energy(user) / self.tx_power[user]
        if scenario.deadline:
            seconds = min(seconds, scenario.slot_length - self.cycles[user] / scenario.server_cpu)
        if seconds <= 0 or self.bits[user] / seconds / self.width > 1000:
            return -scenario.noise_power
        sinr = math.expm1(math.log(2) * self.bits[user] / seconds / self.width)
        return self.power[user] / sinr - scenario.noise_power

    def phi_terms(self, choice):
        """The terms of the selfish game's potential, to be summed without rounding."""
        pairs = itertools.combinations(self.users, 2)
        return [self.power[k] * self.power[n] for k, n in pairs if choice[k] == choice[n] > 0] + [
            self.power[k] * self.threshold(k) for k in self.users if choice[k] == 0
        ]

    def optimum(self):
        options = [range(self.scenario.channels + 1 if cycles else 1) for cycles in self.cycles]
        return min(self.total(each) for each in itertools.product(*options) if self.legal(each))


def moved(choice, user, option):
    return [*choice[:user], option, *choice[user + 1 :]]
