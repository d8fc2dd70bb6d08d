"""Cost, delay, a shared server and the cloud, written plainly from docs/model.md."""

import math

from tests.twins.game import PlainGame, moved


class PlainCostGame(PlainGame):
    def __init__(self, gain, upload_bytes, cycles, scenario, *, tx_power, device_cpu, cached=None):
        super().__init__(gain, upload_bytes, cycles, scenario, tx_power)
        self.cpu = list(device_cpu)
        self.cached = [True] * len(gain) if cached is None else list(cached)
        self.deadline = [(scenario.task_deadline or [scenario.slot_length])[0]] * len(gain)

    def place(self, user, choice):
        if not choice[user]:
            return "phone"
        on_miss = self.scenario.on_miss
        return "edge" if self.cached[user] or on_miss == "upload" else on_miss

    def speed(self, user):
        scenario = self.scenario
        if scenario.local_speed == "full":
            return self.cpu[user]
        best = math.inf
        if scenario.energy_weight:
            joule = 2 * scenario.energy_weight * scenario.energy_coefficient
            best = (scenario.delay_weight / joule) ** (1 / 3)
        return min(max(self.cycles[user] / self.deadline[user], best), self.cpu[user])

    def local_energy(self, user):
        return self.scenario.energy_coefficient * self.speed(user) ** 2 * self.cycles[user]

    def site_settings(self, user):
        return self.scenario

    def server_time(self, user, choice):
        scenario, cycles = self.site_settings(user), self.cycles
        if scenario.server_sharing == "none":
            return cycles[user] / scenario.server_cpu
        weight = math.sqrt if scenario.server_sharing == "sqrt" else lambda _: 1
        all_weights = sum(weight(cycles[n]) for n in self.users if self.place(n, choice) == "edge")
        return cycles[user] * all_weights / (weight(cycles[user]) * scenario.server_cpu)

    def delay(self, user, choice):
        scenario, cycles = self.site_settings(user), self.cycles[user]
        match self.place(user, choice):
            case "phone":
                return cycles and cycles / self.speed(user)
            case "edge":
                return self.upload_time(user, choice) + self.server_time(user, choice)
            case "cloud":
                backhaul = self.bits[user] / (scenario.backhaul_rate or math.inf)
                remote = backhaul + scenario.cloud_delay + cycles / scenario.cloud_cpu
                return self.upload_time(user, choice) + remote
        return math.inf

    def own_cost(self, user, choice):
        joules, seconds = self.energy(user, choice), self.delay(user, choice)
        if math.isinf(seconds):
            return math.inf
        return self.scenario.energy_weight * joules + self.scenario.delay_weight * seconds

    def total(self, choice):
        return sum(self.own_cost(user, choice) for user in self.users)

    def timely(self, user, choice):
        return self.delay(user, choice) <= self.deadline[user] * (1 + 1e-12)

    def cost(self, user, choice, solver):
        if solver == "selfish":
            return self.own_cost(user, choice) if self.legal(choice, [user]) else math.inf
        return self.total(choice) if self.legal(choice) else math.inf

    def turn_away(self, choice):
        def lateness(user):
            allowed = self.deadline[user] if self.scenario.deadline else 1e300
            return self.delay(user, choice) - allowed

        while late := [n for n in self.users if choice[n] and lateness(n) > 0]:
            choice = moved(choice, max(late, key=lateness), 0)
        return list(choice)

    def move_costs(self, choice):
        """By user and choice."""
        before, options = self.total(choice), range(self.scenario.channels + 1)

        def change(user, option):
            if option and not self.cycles[user]:
                return math.inf
            return self.cost(user, moved(choice, user, option), "cooperative") - before

        return [[change(user, option) for option in options] for user in self.users]
