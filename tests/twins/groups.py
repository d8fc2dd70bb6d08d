"""Every group that can share a channel, found by trying all sets."""

import itertools
import math


def saving(bidders, noise, group):
    """None if a member is beyond its reach."""
    total = 0.0
    for member in group:
        power, weight, local, reach = bidders[member].tolist()
        interference = math.fsum(bidders["power"][other] for other in group if other != member)
        if interference > reach:
            return None
        total += local - weight / math.log1p(power / (interference + noise))
    return total


def all_groups(bidders, noise):
    """{members in rising order: saving}, with the empty group."""
    players = range(len(bidders))
    sets = (
        each for size in range(len(bidders) + 1) for each in itertools.combinations(players, size)
    )
    savings = {group: saving(bidders, noise, group) for group in sets}
    return {group: saved for group, saved in savings.items() if saved is not None}


def parts(group):
    """Those with one member fewer."""
    return itertools.combinations(group, len(group) - 1)


def take_disjoint(groups, order, most):
    taken = []
    for index in order:
        if len(taken) < most and not any(set(groups[index]) & set(groups[i]) for i in taken):
            taken.append(index)
    return taken
