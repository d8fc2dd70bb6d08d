"""Users among the sites: where each is in a slot, which site serves it, and its mean gain there."""

from typing import NamedTuple

import numpy as np

from fastmec._inputs.types import Inputs
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.world.association import find_nearest, follow_nearest, follow_strongest
from fastmec._kernels.world.places import Radio
from fastmec._kernels.world.propagation import attenuate_users
from fastmec._kernels.world.replay import interpolate
from fastmec._kernels.world.waypoints import Legs, Walk, scatter, start_legs, walk_on
from fastmec._scenario.model import Scenario
from fastmec._world.area import make_area
from fastmec._world.population import fill
from fastmec._world.radio import make_handover
from fastmec._world.sites import Sites
from fastmec._world.streams import stream_key

NO_LEGS = Legs(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Located(NamedTuple):
    """By (row, user)."""

    site: Int32s
    x: Floats
    y: Floats
    mean_gain: Floats


class Association:
    """For many cells, or users who move. `start` is slot 0, and `first_legs` leads into it."""

    def __init__(self, scenario: Scenario, inputs: Inputs, sites: Sites, radio: Radio) -> None:
        self._radio, self._handover = radio, make_handover(scenario, radio.sites)
        self._movement, self._walk, self.first_legs = inputs.movement, None, NO_LEGS
        users = scenario.users
        if self._movement is None and scenario.mobility == "waypoint":
            self._walk = _walk(scenario, inputs, sites)
            self.first_legs = Legs(np.empty(users, np.int64), np.empty(users), np.empty(users))
            start_legs(self._walk, self.first_legs)
        self.moves = self._movement is not None or self._walk is not None
        x, y = np.empty((1, users)), np.empty((1, users))
        if self._walk is None:
            scatter(make_area(scenario, inputs, sites), stream_key(scenario.seed, "x y"), *x, *y)
            x, y = fill(inputs.x, x), fill(inputs.y, y)
        self._move(0, self.first_legs, x, y)
        nearest = np.empty(users, np.int32)
        find_nearest(radio.sites, x[0], y[0], nearest)
        self.start = self._serve(nearest, x, y, margin=1.0)
        if self._walk is not None:  # nobody stays there, so the memory is freed
            self.start = self.start._replace(x=np.empty((0, users)), y=np.empty((0, users)))

    def locate(self, first: int, rows: int, site: Int32s, legs: Legs) -> tuple[Located, Legs]:
        """Slots from `first`, after one with these sites and legs; and the legs after them."""
        if not self.moves:
            return Located._make(np.repeat(each, rows, axis=0) for each in self.start), legs
        if self._walk is None:  # some may stand still
            x, y = self.start.x.repeat(rows, axis=0), self.start.y.repeat(rows, axis=0)
        else:
            x, y = np.empty((rows, len(site))), np.empty((rows, len(site)))
        legs = self._move(first, legs, x, y)
        return self._serve(site, x, y, self._handover.margin), legs

    def _move(self, first: int, legs: Legs, x: Floats, y: Floats) -> Legs:
        if self._walk is not None:
            legs = Legs(legs.number.copy(), legs.departure.copy(), legs.arrival.copy())
            walk_on(self._walk, legs, first, x, y)
        elif self._movement is not None:
            interpolate(*self._movement, first, x, y)
        return legs

    def _serve(self, previous: Int32s, x: Floats, y: Floats, margin: float) -> Located:
        index, loss = self._radio.sites, self._radio.path_loss
        site, gains = np.empty(x.shape, np.int32), np.empty(x.shape)
        if loss.shadowing and len(index.position) > 1:
            handover = self._handover._replace(margin=margin)
            follow_strongest(index, loss, handover, previous, x, y, site, gains)
        else:
            follow_nearest(index, self._handover, previous, x, y, site, gains)
        attenuate_users(loss, site, gains)
        return Located(site, x, y, gains)


def _walk(scenario: Scenario, inputs: Inputs, sites: Sites) -> Walk:
    slowest, fastest = (float(speed * scenario.slot_length) for speed in scenario.speed)
    x, y = (np.empty(0) if given is None else np.array(given) for given in (inputs.x, inputs.y))
    key = stream_key(scenario.seed, "waypoints")
    return Walk(make_area(scenario, inputs, sites), key, slowest, fastest, x, y)
