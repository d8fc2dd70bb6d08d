"""The game across many cells, written plainly from docs/city.md."""

import math

from tests.twins.costs import PlainCostGame


class PlainNetworkGame(PlainCostGame):
    """`heard` is by user: {site: gain}, its own site first. `sites` has each one's scenario.

    `holder` is by user: the nearest site that could run its task and has the software, or None.
    """

    def __init__(self, heard, upload_bytes, cycles, sites, holder, deadline, **phones):
        self.heard, self.sites = heard, sites
        self.site = [next(iter(gains)) for gains in heard]
        self.server = [s if h is None else h for s, h in zip(self.site, holder, strict=True)]
        own_gain = [gains[site] for gains, site in zip(heard, self.site, strict=True)]
        cached = [each is not None for each in holder]
        super().__init__(own_gain, upload_bytes, cycles, sites[0], cached=cached, **phones)
        self.deadline = list(deadline)

    def place(self, user, choice):
        place = super().place(user, choice)
        return "nowhere" if place == "edge" and not self.site_settings(user).server_cpu else place

    def interference(self, user, choice):
        others = [n for n in self.users if n != user and choice[n] == choice[user]]
        return math.fsum(self.tx_power[n] * self.heard[n].get(self.site[user], 0) for n in others)

    def site_settings(self, user):
        return self.sites[self.server[user]]

    def server_time(self, user, choice):
        scenario, forwarding = self.scenario, 0
        if self.server[user] != self.site[user]:
            forwarding = scenario.forward_delay + self.bits[user] / (
                scenario.forward_rate or math.inf
            )
        here = [each * (self.server[n] == self.server[user]) for n, each in enumerate(choice)]
        return forwarding + super().server_time(user, here)
