"""The queues, written plainly from docs/queues.md: an object for each task, and seconds from 0.

`world` is a run with record="users", of which only the world and the caches are read.
"""

import math
from types import SimpleNamespace

from fastmec import CLOUD, PHONE

EPS = 1e-9


class PlainQueues:
    def __init__(self, world, reach, server_cpu, backhaul_rate):
        self.world, self.s, self.reach = world, world.scenario, reach
        self.server_cpu, self.backhaul_rate = server_cpu, backhaul_rate
        self.tasks, self.ended, self.channel, self.lingering = [], [], {}, []

    def heard(self, slot, user):
        """Site -> gain, with its own site first."""
        if "heard_site" not in self.world:
            return {0: self.world["gain"][slot, user]}
        sites, gains = (self.world[name][slot, user] for name in ("heard_site", "heard_gain"))
        return dict(zip(sites.tolist(), gains, strict=True))

    def site(self, slot, user):
        return next(iter(self.heard(slot, user)))

    def holds(self, slot, site, task):
        cache = self.world["cache"][slot, 0].reshape(len(self.reach), -1)
        has_software = cache[site, task] or not self.world["task_software_bytes"][task]
        return bool(self.server_cpu[site] > 0 and has_software)

    def options(self, slot, user):
        task, own = self.world["request"][slot, user] - 1, self.site(slot, user)
        uploads = self.s.on_miss == "upload" and self.server_cpu[own] > 0
        sites = [n for n in self.reach[own] if self.holds(slot, n, task) or (n == own and uploads)]
        return [PHONE, *sites, *([CLOUD] if self.s.on_miss == "cloud" else [])]

    def on_clock(self, time):
        length = self.s.slot_length
        return math.ceil(time / length - EPS) * length if self.s.whole_slots else time

    def admit(self, slot, user, site, share):
        world, own = self.world, self.site(slot, user)
        number, share = world["request"][slot, user] - 1, 0 if site == PHONE else share
        cycles, size = world["task_cycles"][number], share * world["task_input_bytes"][number]
        task = SimpleNamespace(slot=slot, user=user, task=number, site=site if share else PHONE)
        task.local, task.remote, task.size, task.unsent = (
            (1 - share) * cycles,
            share * cycles,
            size,
            size,
        )
        if share and site == own and not self.holds(slot, own, number):
            task.unsent += world["task_software_bytes"][number]
        task.arrived, task.deadline = slot * self.s.slot_length, world["task_deadline"][number]
        task.due = task.arrived + task.deadline
        task.cutoff = task.due if self.s.deadline else math.inf
        task.speed, task.reaches, task.ends, task.energy = None, math.inf, 0, 0
        self.tasks.append(task)

    def work(self, task, part, start, rate):
        """Returns the seconds spent, the work done, and when the resource is free again."""
        left, limit = getattr(task, part), min(self.end, task.cutoff)
        if start >= limit - EPS * self.s.slot_length:
            return 0, 0, start
        finishes = left <= (limit - start + EPS * self.s.slot_length) * rate
        seconds = left / rate if finishes else limit - start
        setattr(task, part, 0 if finishes else left - seconds * rate)
        free = self.on_clock(
            start + max(seconds, 2 * EPS * self.s.slot_length * self.s.whole_slots)
        )
        if finishes and part != "unsent":
            task.ends = max(task.ends, free)
        return seconds, left - getattr(task, part), free

    def rates(self, slot, decided, watts):
        s, senders = self.s, sorted({task.user for task in self.tasks if task.unsent})
        site = {user: self.site(slot, user) for user in senders}
        chosen = {user: decided.channel[user] or self.channel.get(user) for user in senders}
        for user in (user for user in senders if not chosen[user]):
            taken = [chosen[other] for other in senders if site[other] == site[user]]
            chosen[user] = min(range(1, s.channels + 1), key=taken.count)
        self.channel, rates = chosen, {}
        for user in senders:
            signal = watts[user] * self.heard(slot, user)[site[user]]
            if s.access == "fixed":
                rates[user] = s.uplink_rate
            elif s.access == "orthogonal":
                b = decided.band[user] / sum(
                    decided.band[n] for n in senders if site[n] == site[user]
                )
                rates[user] = (
                    b * s.bandwidth * math.log2(1 + signal / (b * s.noise_power * s.channels))
                )
            else:
                others = [n for n in senders if n != user and chosen[n] == chosen[user]]
                noise = sum(watts[n] * self.heard(slot, n).get(site[user], 0) for n in others)
                sinr = signal / (noise + s.noise_power)
                rates[user] = s.bandwidth / s.channels * math.log1p(sinr) / math.log(2)
        return rates

    def run_phone(self, slot, user, decided, watts, rate):
        s, cpu_free, radio_free, top = (
            self.s,
            self.start,
            self.start,
            self.world["user_device_cpu"][user],
        )
        for task in (task for task in self.tasks if task.user == user):
            if task.local and cpu_free < self.end - EPS * s.slot_length:
                joule, time_left = 2 * s.energy_weight * s.energy_coefficient, task.due - cpu_free
                cheapest = (s.delay_weight / joule) ** (1 / 3) if joule else top
                hurries = s.local_speed == "full" or time_left <= 0
                task.speed = task.speed or (
                    top if hurries else min(max(task.local / time_left, cheapest), top)
                )
                speed = (
                    task.speed if math.isnan(decided.device_cpu[user]) else decided.device_cpu[user]
                )
                _, cycles, cpu_free = self.work(task, "local", cpu_free, speed)
                task.energy += s.energy_coefficient * speed**2 * cycles
            if task.unsent:
                seconds, _, radio_free = self.work(task, "unsent", radio_free, rate / 8)
                task.energy += watts * seconds
                if not task.unsent:
                    self.send_on(task, self.site(slot, user), radio_free)

    def send_on(self, task, site, sent):
        s = self.s
        if task.site == CLOUD:
            away = (
                8 * task.size / self.backhaul_rate[site] + s.cloud_delay + task.remote / s.cloud_cpu
            )
            task.remote, task.ends = 0, max(task.ends, self.on_clock(sent + away))
        else:
            forwarding = s.forward_delay + 8 * task.size / (s.forward_rate or math.inf)
            task.reaches = sent + forwarding * (task.site != site)

    def run_server(self, site):
        """From one event to the next."""
        s, now, tiny = self.s, self.start, EPS * self.s.slot_length
        mine = sorted((t for t in self.tasks if t.site == site), key=lambda t: (t.reaches, t.user))
        while now < self.end - tiny:
            running = [t for t in mine if t.remote and t.reaches <= now + tiny < t.cutoff]
            speed = self.server_cpu[site]
            if s.server_sharing == "fifo":
                running = running[: s.server_cores]
            if s.server_sharing == "equal":
                running = list({task.user: task for task in reversed(running)}.values())
                users = {t.user for t in running + self.lingering if t.site == site}
                speed *= min(1, s.server_cores / max(len(users), 1))
            events = [time for t in mine for time in (t.reaches, t.cutoff) if time > now + tiny]
            events += [now + task.remote / speed for task in running]
            slot_end = self.end
            self.end = slot_end if s.whole_slots else min([slot_end, *events])
            for task in running:
                if self.end > now + tiny:
                    self.work(task, "remote", now, speed)
                elif task.remote <= 2 * tiny * speed:
                    task.remote, task.ends = 0, max(task.ends, now)
            now, self.end = self.end, slot_end

    def play(self, slot, decided, arriving=True):
        """`decided` has an array by user for each field of Dispatch. Returns the slot's energy."""
        s, before = self.s, sum(task.energy for task in self.tasks)
        self.start, self.end = slot * s.slot_length, (slot + 1) * s.slot_length
        for user in range(s.users):
            if arriving and self.world["request"][slot, user]:
                self.admit(slot, user, decided.site[user], decided.offloaded[user])
        usual = self.world["user_tx_power"]
        watts = [u if math.isnan(w) else w for u, w in zip(usual, decided.tx_power, strict=True)]
        rates = self.rates(slot, decided, watts)
        for user in range(s.users):
            self.run_phone(slot, user, decided, watts[user], rates.get(user, 0))
        for site in range(len(self.reach)):
            self.run_server(site)
        energy = sum(task.energy for task in self.tasks) - before
        self.settle(slot)
        return energy

    def settle(self, slot):
        s, tiny, self.lingering = self.s, EPS * self.s.slot_length, []
        for task in list(self.tasks):
            done = not (task.local or task.unsent or task.remote)
            finished = done and task.ends <= min(self.end, task.cutoff) + tiny
            if finished or task.cutoff <= self.end + tiny:
                task.dropped, task.late = not finished, finished and task.ends > task.due + tiny
                task.delay, task.ended_in = (
                    (task.ends if finished else task.due) - task.arrived,
                    slot,
                )
                task.cost = s.cost(task.energy, task.delay) + s.drop_cost * task.dropped
                self.tasks.remove(task)
                self.ended.append(task)
                just_there = self.start + tiny < task.reaches <= self.end + tiny
                if s.whole_slots and task.dropped and just_there and task.due > self.end - tiny:
                    self.lingering.append(task)
        self.channel = {t.user: self.channel[t.user] for t in self.tasks if t.unsent}
