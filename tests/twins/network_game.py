"""The game across many cells, written plainly from docs/city.md."""

import math

from tests.twins.costs import PlainCostGame


class PlainNetworkGame(PlainCostGame):
    """`heard` is by user: {site: gain}, its own site first. `sites` has each one's scenario."""

    def __init__(self, heard, upload_bytes, cycles, sites, **phones):
        self.heard, self.sites = heard, sites
        self.site = [next(iter(gains)) for gains in heard]
        own_gain = [gains[site] for gains, site in zip(heard, self.site, strict=True)]
        super().__init__(own_gain, upload_bytes, cycles, sites[0], **phones)

    def interference(self, user, choice):
        others = [n for n in self.users if n != user and choice[n] == choice[user]]
        return math.fsum(self.tx_power[n] * self.heard[n].get(self.site[user], 0) for n in others)

    def site_settings(self, user):
        return self.sites[self.site[user]]

    def server_time(self, user, choice):
        here = [each * (self.site[n] == self.site[user]) for n, each in enumerate(choice)]
        return super().server_time(user, here)
