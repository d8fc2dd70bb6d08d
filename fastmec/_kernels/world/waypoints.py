"""Uniform points of an area, and users who go from one to the next in straight lines.

Waypoint n of a user is a counter-based draw, so its state is only a number and two times.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._kernels.support.draws import random_bits, uniform
from fastmec._kernels.support.jit import inline, kernel
from fastmec._kernels.world.requests import Alias, look_up

# The draws of each waypoint.
_PATCH, _ALONG, _ACROSS, _TRIANGLE, _SPEED, _KEPT, _PROGRESS, _DRAWS = range(8)
_GIVEN = -1  # the leg that starts from a position in the user table


class Area(NamedTuple):
    """Copies of one convex polygon or disc that do not overlap."""

    centres: Floats  # (copy, 2)
    corners: Floats  # (corner + 1, 2) from a centre; the first comes again at the end
    triangles: Alias  # between the centre and two corners, by area
    radius: float  # of a disc, or 0
    span: float  # no two points are further apart


class Walk(NamedTuple):
    area: Area
    key: np.uint64
    slowest: float  # metres a slot
    fastest: float
    start_x: Floats  # by user, or empty; NaN for a start in the steady state
    start_y: Floats


class Legs(NamedTuple):
    """By user."""

    number: Int64s  # of the waypoint that it left last
    departure: Floats  # in slots
    arrival: Floats


@inline
def _draw(key: np.uint64, waypoint: int, which: int) -> float:
    return uniform(key, waypoint * _DRAWS + which)


@inline
def _point(area: Area, key: np.uint64, number: int) -> tuple[float, float]:
    patch = np.uint64(
        min(int(_draw(key, number, _PATCH) * len(area.centres)), len(area.centres) - 1)
    )
    along, across = _draw(key, number, _ALONG), _draw(key, number, _ACROSS)
    if area.radius:
        distance, angle = area.radius * math.sqrt(along), 2.0 * math.pi * across
        east, north = distance * math.cos(angle), distance * math.sin(angle)
    else:
        corner = look_up(area.triangles, _draw(key, number, _TRIANGLE))
        one, two = np.uint64(corner), np.uint64(corner + 1)
        first, second = min(along, across), abs(along - across)
        east = first * area.corners[one, 0] + second * area.corners[two, 0]
        north = first * area.corners[one, 1] + second * area.corners[two, 1]
    return area.centres[patch, 0] + east, area.centres[patch, 1] + north


@kernel
def scatter(area: Area, key: np.uint64, x: Floats, y: Floats) -> None:
    for user in range(len(x)):
        x[user], y[user] = _point(area, random_bits(key, user), 0)


@inline
def _ends(walk: Walk, user: int, number: int) -> tuple[float, float, float, float]:
    key = random_bits(walk.key, user)
    to_x, to_y = _point(walk.area, key, number + 1)
    if number == _GIVEN:
        return walk.start_x[user], walk.start_y[user], to_x, to_y
    from_x, from_y = _point(walk.area, key, number)
    return from_x, from_y, to_x, to_y


@inline
def _length(walk: Walk, user: int, number: int) -> float:
    from_x, from_y, to_x, to_y = _ends(walk, user, number)
    return math.sqrt((to_x - from_x) ** 2 + (to_y - from_y) ** 2)


@inline
def _duration(walk: Walk, user: int, number: int) -> float:
    share = _draw(random_bits(walk.key, user), number + 1, _SPEED)
    return _length(walk, user, number) / (walk.slowest + share * (walk.fastest - walk.slowest))


@kernel
def start_legs(walk: Walk, legs: Legs) -> None:
    """The steady state, in which a leg is as likely as it is long and slow."""
    for user in range(len(legs.number)):
        if len(walk.start_x) and not np.isnan(walk.start_x[user]):
            legs.number[user], legs.departure[user] = _GIVEN, 0.0
            legs.arrival[user] = _duration(walk, user, _GIVEN)
            continue
        key, number = random_bits(walk.key, user), 0
        while _draw(key, number, _KEPT) * walk.area.span > _length(walk, user, number):
            number += 2
        speed = walk.slowest * (walk.fastest / walk.slowest) ** _draw(key, number + 1, _SPEED)
        duration, progress = _length(walk, user, number) / speed, _draw(key, number, _PROGRESS)
        legs.number[user] = number
        legs.departure[user], legs.arrival[user] = -progress * duration, (1 - progress) * duration


@kernel
def walk_on(walk: Walk, legs: Legs, first: int, x: Floats, y: Floats) -> None:
    """Fill the positions (row, user) for slots from `first`, and bring `legs` up to the last."""
    for user in range(len(legs.number)):
        number, departure, arrival = legs.number[user], legs.departure[user], legs.arrival[user]
        from_x, from_y, to_x, to_y = _ends(walk, user, number)
        for row in range(len(x)):
            if arrival <= first + row:
                while arrival <= first + row:
                    number += 1
                    departure, arrival = arrival, arrival + _duration(walk, user, number)
                legs.number[user] = number
                legs.departure[user], legs.arrival[user] = departure, arrival
                from_x, from_y, to_x, to_y = _ends(walk, user, number)
            share = (first + row - departure) / (arrival - departure)
            x[row, user] = from_x + share * (to_x - from_x)
            y[row, user] = from_y + share * (to_y - from_y)
