"""Finds the groups of players that save the most on one channel, less a price for each member.

A group's leader is its strongest member. Each leader has a branch and bound over the weaker
players. An upload's cost is concave in the interference and rises by at least weight / power for
each unit of it, which bounds what any further members can add.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.costs import sinr_needed, upload_cost
from fastmec._kernels.support.arrays import Floats, Int32s, Records
from fastmec._kernels.support.jit import allocating, inline, kernel, lean, records

# As in a PLAYER. These are by falling power, and a group lists their places in that order.
BIDDER = np.dtype([(name, "f8") for name in ("power", "weight", "budget", "reach")])
_CANDIDATE = np.dtype(
    [
        ("bidder", "i8"),
        ("gain", "f8"),  # the most that it adds to the group's value
        ("values", "f8", 2),  # in each of the two relaxations of `_prune`
        ("sizes", "f8", 2),  # in each of those relaxations
    ]
)
_BRANCH = np.dtype(  # a group, whose candidates lie from `first` to `stop`
    [("value", "f8"), ("room", "f8"), ("first", "i8"), ("stop", "i8")]
)
_TALLY = np.dtype([("to_beat", "f8"), ("groups", "i8"), ("kept", "i8"), ("work", "i8")])
_BISECTIONS = 10
LIST, BEST, SPREAD = range(3)


class Found(NamedTuple):
    """Group i has `members[starts[i]:starts[i + 1]]`."""

    starts: Int32s
    members: Int32s
    savings: Floats


class _Search(NamedTuple):
    bidders: Records  # with `local` less the price, and the `reach` that follows
    noise: float
    mode: int
    tally: Records
    group: Int32s
    branches: Records  # by depth
    candidates: Records
    found: Found


@kernel
def find_groups(
    bidders: Records, noise: float, prices: Floats, floor: float, mode: int, limits: tuple[int, int]
) -> tuple[Found, Floats, int, bool]:
    """Groups whose value, the saving less the members' prices, is over `floor`.

    LIST gives all, but for some that a member only makes worse, and BEST each leader's best.
    SPREAD is BEST, with prices that rise for those who are found, so that groups overlap less.
    `limits` are the work allowed for each leader, and the room for members of groups.

    Also gives each leader's ceiling, the work done, and whether no limit was met. Unless prices
    rose, every group worth over `floor` has a part that is worth as much, and no more than the
    ceiling of that part's leader.
    """
    count, (allowance, room) = len(bidders), limits
    found = Found(np.zeros(room + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    priced, farthest = _at_prices(bidders, noise, prices)
    search = _Search(
        priced,
        noise,
        mode,
        records(1, _TALLY),
        np.empty(count + 1, np.int32),
        records(count + 1, _BRANCH),
        records(32 * count, _CANDIDATE),
        found,
    )
    tally, ceilings, complete = search.tally[0], np.full(count, floor), True
    tally.groups = tally.work = 0
    for leader in range(count):
        tally.to_beat, tally.kept = floor, tally.groups
        if priced[leader].reach >= 0.0:
            open_ceiling = _explore(search, leader, farthest, tally.work + allowance)
            ceilings[leader] = max(tally.to_beat, open_ceiling)
            complete &= open_ceiling == -np.inf
        if mode == SPREAD and tally.groups > tally.kept:
            members = found.members[found.starts[tally.kept] : found.starts[tally.groups]]
            for member in members:
                priced[member].budget -= (tally.to_beat - floor) / len(members)
    starts, savings = found.starts[: tally.groups + 1], found.savings[: tally.groups]
    for index in range(tally.groups):
        members = found.members[starts[index] : starts[index + 1]]
        savings[index] = _describe(bidders, noise, members)[0]
    return Found(starts, found.members[: starts[-1]], savings), ceilings, tally.work, complete


@allocating
def _at_prices(bidders: Records, noise: float, prices: Floats) -> tuple[Records, Floats]:
    """The bidders at these prices, and the largest reach from each on."""
    priced, farthest, all_power = bidders.copy(), np.full(len(bidders) + 1, -1.0), 0.0
    for bidder in priced:
        all_power += bidder.power
    for index in range(len(priced) - 1, -1, -1):
        bidder = priced[index]
        bidder.budget -= prices[index]
        paying = bidder.power / sinr_needed(bidder.weight, bidder.budget) - noise
        bidder.reach = min(bidder.reach, paying, 2.0 * all_power) if bidder.budget > 0.0 else -1.0
        farthest[index] = max(farthest[index + 1], bidder.reach)
    return priced, farthest


@lean
def _explore(search: _Search, leader: int, farthest: Floats, most_work: int) -> float:
    """The most that a group which a limit left unexplored may be worth; -inf if there is none."""
    bidders, candidates, tally = search.bidders, search.candidates, search.tally[0]
    search.group[0], stop, other = leader, 0, leader + 1
    while farthest[other] >= bidders[leader].power:
        candidates[stop].bidder = other
        stop += (bidders[other].reach >= bidders[leader].power) & (
            bidders[other].power <= bidders[leader].reach
        )
        other += 1
    tally.work += (other - leader) // 16
    depth, fits, ceiling = 0, _open(search, 0, 0, stop), np.inf
    while depth >= 0:
        branch = search.branches[depth]
        bound, best = _prune(search, depth)
        if not depth:
            ceiling = bound if fits else np.inf
        if not fits:
            return ceiling
        if best < 0:
            depth -= 1
        elif tally.work > most_work or 2 * branch.stop - branch.first > len(candidates):
            return ceiling
        else:
            depth, branch.stop = depth + 1, branch.stop - 1
            search.group[depth] = candidates[best].bidder
            candidates[best] = candidates[branch.stop]
            fits = _open(search, depth, branch.first, branch.stop)
    return -np.inf


@lean
def _open(search: _Search, depth: int, first: int, stop: int) -> bool:
    """Begin the branch of `group[:depth + 1]`, from these candidates. False if `found` is full."""
    bidders, candidates, branch = search.bidders, search.candidates, search.branches[depth]
    value, load, slack, slope = _describe(bidders, search.noise, search.group[: depth + 1])
    fits, most_total = _offer(search, depth + 1, value), search.noise + load + slack
    branch.value, branch.room, least_size = value, slack / most_total, np.inf
    branch.first = branch.stop = stop if depth else 0
    search.tally[0].work += depth + stop - first
    for place in range(first, stop):
        bidder = bidders[candidates[place].bidder]
        if bidder.power > slack or load > bidder.reach:
            continue
        gain = bidder.budget - slope * bidder.power
        gain -= upload_cost(bidder.weight, bidder.power / (load + search.noise))
        if gain > 0.0:
            candidate = candidates[branch.stop]
            candidate.bidder, candidate.gain = candidates[place].bidder, gain
            own_total = search.noise + bidder.power + bidder.reach
            candidate.values[0], candidate.values[1] = gain, gain + bidder.weight
            candidate.sizes[0] = bidder.power / min(own_total, most_total)
            candidate.sizes[1] = math.sqrt(bidder.weight)
            least_size = min(least_size, candidate.sizes[0])
            branch.stop += 1
    # One who leaves room for nobody else needs no branch.
    for place in range(branch.stop - 1, branch.first - 1, -1):
        candidate = candidates[place]
        if candidate.sizes[0] + least_size > branch.room * (1.0 + 1e-9):
            if value + candidate.gain > search.tally[0].to_beat:
                search.group[depth + 1] = candidate.bidder
                full = _describe(bidders, search.noise, search.group[: depth + 2])[0]
                fits &= _offer(search, depth + 2, full)
            branch.stop -= 1
            candidates[place] = candidates[branch.stop]
    return fits


@lean
def _prune(search: _Search, depth: int) -> tuple[float, int]:
    """A bound on the branch's groups, and the candidate to try next; -1 if none is worth it.

    Two relaxations bound it. Newcomers' shares of the channel's power must fit its `room`; and any
    two cost each other at least twice the geometric mean of their weights.
    """
    branch, candidates, tally = search.branches[depth], search.candidates, search.tally[0]
    needed, least, best = tally.to_beat - branch.value, np.inf, -1
    for kind in range(2):
        tally.work += branch.stop - branch.first
        bound, price = _relax(candidates[branch.first : branch.stop], kind, branch.room, needed)
        if bound <= needed:
            return tally.to_beat, -1
        kept, most, tighter = branch.first, -np.inf, bound < least
        for place in range(branch.first, branch.stop):
            surplus = candidates[place].values[kind] - price * candidates[place].sizes[kind]
            if bound + surplus > needed:
                candidates[kept] = candidates[place]
                if surplus > most and tighter:
                    best, most = kept, surplus
                elif place == best and not tighter:
                    best = kept
                kept += 1
        branch.stop, least = kept, min(least, bound)
    return branch.value + least, min(best, branch.stop - 1) if branch.stop > branch.first else -1


@inline
def _relax(candidates: Records, kind: int, room: float, needed: float) -> tuple[float, float]:
    """Lagrange's bound on what the candidates add, and its price for size. Any price is valid."""
    low = high = least = best_price = 0.0
    for candidate in candidates:
        least += candidate.values[kind]
        if candidate.sizes[kind] > 0.0:
            high = max(high, candidate.values[kind] / candidate.sizes[kind])
    for _ in range(_BISECTIONS):
        if least <= needed:
            break
        price, bound, size = 0.5 * (low + high), 0.0, 0.0
        for candidate in candidates:
            surplus = candidate.values[kind] - price * candidate.sizes[kind]
            bound += max(surplus, 0.0)
            size += candidate.sizes[kind] * (surplus > 0.0)
        bound += 0.25 * price * price if kind else price * room
        low, high = (price, high) if size > (0.5 * price if kind else room) else (low, price)
        if bound < least:
            least, best_price = bound, price
    return least, best_price


@inline
def _offer(search: _Search, size: int, value: float) -> bool:
    """Keep `group[:size]` if it is worth enough. False if there is no room."""
    tally, found = search.tally[0], search.found
    if value <= tally.to_beat:
        return True
    if search.mode != LIST:
        tally.to_beat, tally.groups = value, tally.kept
    start = found.starts[tally.groups]
    if start + size > len(found.members):
        return search.mode != LIST
    for place in range(size):
        found.members[start + place] = search.group[place]
    tally.groups += 1
    found.starts[tally.groups] = start + size
    return True


@lean
def _describe(bidders: Records, noise: float, group: Int32s) -> tuple[float, float, float, float]:
    """Its saving, and its `load`, `slack` and `slope` as in a CHANNEL. The leader is first."""
    peak, rest, saving, slack, slope = bidders[group[0]].power, 0.0, 0.0, np.inf, 0.0
    for member in group[1:]:
        rest += bidders[member].power
    for place in range(len(group)):
        bidder = bidders[group[place]]
        interference = peak + (rest - bidder.power) if place else rest
        saving += bidder.budget - upload_cost(bidder.weight, bidder.power / (interference + noise))
        slack, slope = min(slack, bidder.reach - interference), slope + bidder.weight / bidder.power
    return saving, peak + rest, slack, slope
