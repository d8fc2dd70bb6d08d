"""Sites, gains, handovers and waypoints, one user at a time and with every site looked at."""

import cmath
import itertools
import math

import numpy as np

from fastmec._world.streams import stream_key
from tests.twins.world import look_up, splitmix, uniform


def square(sites, site, x, y):
    east, north = sites.x[site] - x, sites.y[site] - y
    return east * east + north * north


def by_distance(sites, x, y):
    return sorted(range(len(sites.x)), key=lambda site: (square(sites, site, x, y), site))


def wave(key, counter):
    """A complex normal draw of mean power 1, as its size and its angle."""
    size = math.sqrt(-math.log(uniform(key, 2 * counter)))
    return size, math.pi * (uniform(key, 2 * counter + 1) - 0.5)


def mean_gain(scenario, sites, user, site, x, y):
    size, angle = wave(stream_key(scenario.seed, "shadowing"), user * 2**32 + site)
    shadow = scenario.shadowing * math.sqrt(2) * size * math.sin(angle)
    metres = max(math.sqrt(square(sites, site, x, y)), 1)
    loss = scenario.reference_loss + 10 * scenario.path_loss_exponent * math.log10(metres) + shadow
    return 10 ** (-loss / 10)


def fade(scenario, stream, slot, counter):
    key = splitmix(stream_key(scenario.seed, stream), slot)
    if scenario.fading == "rician":
        size, angle = wave(key, counter)
        scattered = size * complex(math.cos(2 * angle), math.sin(2 * angle))
        return abs(math.sqrt(scenario.rician_k) - scattered) ** 2 / (scenario.rician_k + 1)
    return -math.log(uniform(key, counter)) if scenario.fading == "rayleigh" else 1


def serving_site(scenario, sites, user, before, x, y):
    """`before` is None in slot 0."""
    candidates = by_distance(sites, x, y)[: max(scenario.heard_by, 19) if scenario.shadowing else 1]
    gain = {site: mean_gain(scenario, sites, user, site, x, y) for site in candidates}
    best = max(candidates, key=gain.get)
    if before is None:
        return best
    needed = mean_gain(scenario, sites, user, before, x, y) * 10 ** (scenario.handover_margin / 10)
    return best if gain[best] > needed else before


def heard(scenario, sites, slot, user, own, x, y):
    """The sites that hear a user, and its faded gains to them."""
    others = [site for site in by_distance(sites, x, y) if site != own][: scenario.heard_by - 1]
    fades = [fade(scenario, "fading", slot, user)]
    fades += [fade(scenario, "fading to other sites", slot, user * 2**32 + each) for each in others]
    means = [mean_gain(scenario, sites, user, site, x, y) for site in [own, *others]]
    return [own, *others], [mean * factor for mean, factor in zip(means, fades, strict=True)]


def waypoint(area, key, number):
    """A point of a triangle is a mix of its corners, weighted by the gaps between sorted draws."""
    patch, along, across, triangle = (uniform(key, 7 * number + which) for which in range(4))
    centre = area.centres[int(patch * len(area.centres))]
    if area.radius:
        turned = cmath.rect(area.radius * math.sqrt(along), math.tau * across)
        return centre + np.array([turned.real, turned.imag])
    corner = look_up(area.triangles, triangle)
    low, high = sorted([along, across])
    return centre + low * area.corners[corner] + (high - low) * area.corners[corner + 1]


def walk(scenario, area, user, slots):
    """The user's positions (slot, 2), from a list of all its waypoints and when it is at each."""
    key, (slowest, fastest) = splitmix(stream_key(scenario.seed, "waypoints"), user), scenario.speed
    for number in itertools.count(step=2):
        points = [waypoint(area, key, number), waypoint(area, key, number + 1)]
        if uniform(key, 7 * number + 5) <= math.dist(*points) / area.span:
            break
    speed = slowest * (fastest / slowest) ** uniform(key, 7 * (number + 1) + 4)
    progress, duration = uniform(key, 7 * number + 6), math.dist(*points) / speed
    times = [-progress * duration, (1 - progress) * duration]
    while times[-1] < slots * scenario.slot_length:
        speed = slowest + (fastest - slowest) * uniform(key, 7 * (number + len(points)) + 4)
        points.append(waypoint(area, key, number + len(points)))
        times.append(times[-1] + math.dist(*points[-2:]) / speed)
    starts = np.arange(slots) * scenario.slot_length
    return np.column_stack([np.interp(starts, times, axis) for axis in np.transpose(points)])
