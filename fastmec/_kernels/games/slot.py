"""From a slot's requests, gains and cache to a game, and from its choices to energy."""

import math
from typing import NamedTuple

import numpy as np

from fastmec._kernels.games.game import NOBODY, TOLERANCE, Game, upload_energy
from fastmec._kernels.games.interference import accumulate, clear_channels, relink
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s, Record, Records
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import inline, kernel, lean

_LN2 = math.log(2.0)

TERMS = np.dtype(  # of one request, with or without its software cached
    [
        ("airtime", "f8"),  # the upload takes airtime / ln(1 + SINR) seconds
        ("local", "f8"),  # joules
        ("local_cpu", "f8"),  # the hertz that a phone needs to be on time
        ("timely_sinr", "f8"),  # the least that meets the deadline
        ("paying_sinr", "f8"),  # the least that saves energy, at the strongest transmit power
        ("least_gain", "f8"),  # at or under it, no user can offload
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("energy", "f8"),
        ("offloaded", "i8"),
        ("late", "i8"),
        ("moves", "i8"),
        ("players", "i8"),
        ("solved", "?"),
    ],
    align=True,
)


class Physics(NamedTuple):
    slot_length: float
    channel_bandwidth: float
    server_cpu: float
    noise_power: float
    energy_coefficient: float


class Cell(NamedTuple):
    """What stays the same from slot to slot."""

    terms: Records  # at 2 * request + cached
    tx_power: Floats  # one for all users, or one each; so is device_cpu
    device_cpu: Floats
    deadline: bool
    key: np.uint64  # of the stream of update orders


class Slots(NamedTuple):
    """Games to play: game i is row `rows[i]` of a block, under `caches[i]`."""

    first: int
    requests: Int32s
    gains: Floats
    counts: Int32s
    rows: Int64s
    caches: Bools


class Outcome(NamedTuple):
    """By game. The last two have no rows unless figures by user are wanted."""

    totals: Records
    choice: Int32s
    energy: Floats


@kernel
def fill_terms(
    physics: Physics, input_bytes: Floats, software_bytes: Floats, cycles: Floats, cell: Cell
) -> None:
    """Hoists every power and exponential out of the loops over users. No cycles means idle."""
    strongest, weakest = 0.0, np.inf
    for power in cell.tx_power:
        strongest, weakest = max(strongest, power), min(weakest, power)
    for position in range(len(cell.terms)):
        terms, task = cell.terms[position], position // 2 - 1
        if task < 0 or cycles[task] == 0.0:
            terms.airtime = terms.local = terms.local_cpu = 0.0
            terms.timely_sinr = terms.paying_sinr = terms.least_gain = np.inf
            continue
        if position % 2 and software_bytes[task] == 0.0:
            cell.terms[position] = cell.terms[position - 1]
            continue
        size = input_bytes[task] + (0.0 if position % 2 else software_bytes[task])
        terms.airtime = 8.0 * size * _LN2 / physics.channel_bandwidth
        terms.local_cpu = cycles[task] / physics.slot_length
        terms.local = physics.energy_coefficient * terms.local_cpu**2 * cycles[task]
        spare = physics.slot_length - cycles[task] / physics.server_cpu
        terms.timely_sinr = np.expm1(terms.airtime / spare) if spare > 0.0 else np.inf
        terms.paying_sinr = _paying_sinr(terms, strongest)
        # Energy rises with transmit power, and delay falls with it.
        thriftiest = terms.paying_sinr if weakest == strongest else _paying_sinr(terms, weakest)
        terms.least_gain = thriftiest * physics.noise_power / weakest
        if cell.deadline:
            timely_gain = terms.timely_sinr * physics.noise_power / strongest
            terms.least_gain = max(terms.least_gain, timely_gain)


@lean
def enter_players(game: Game, cell: Cell, slots: Slots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    state, row = game.state[0], slots.rows[index]
    requests, gains, cache = slots.requests[row], slots.gains[row], slots.caches[index]
    state.key = random_bits(cell.key, slots.first + row)
    state.players, state.dearest = 0, 0.0
    for first in range(0, len(requests), 1024):
        # Listing without a branch is faster than mispredicting; a short list stays in cache.
        start = listed = state.players
        for user in range(first, min(first + 1024, len(requests))):
            game.players[np.uint64(listed)].user = user
            listed += gains[np.uint64(user)] > _terms(cell, cache, requests[user]).least_gain
        for position in range(start, listed):
            user = game.players[position].user
            _seat(game, cell, _terms(cell, cache, requests[user]), user, gains[user])
            state.players += game.reach[state.players] > 0.0
    clear_channels(game)


@kernel
def assess(game: Game, cell: Cell, slots: Slots, choice: Int32s, outcome: Outcome) -> None:
    """The outcome of one game, for choices made elsewhere. Channels in use must be 1 to n."""
    state, row = game.state[0], slots.rows[0]
    state.players = 0
    for user in range(len(choice)):
        if choice[user]:
            terms = _terms(cell, slots.caches[0], slots.requests[row, user])
            _seat(game, cell, terms, user, slots.gains[row, user])
            state.players += 1
    clear_channels(game)
    for player in range(state.players):
        relink(game, player, choice[game.players[player].user])
    for number in range(1, state.channels + 1):
        accumulate(game, number)
    settle(game, cell, slots, 0, outcome, True)


@kernel
def settle(game: Game, cell: Cell, slots: Slots, index: int, out: Outcome, solved: bool) -> None:
    """Write the outcome of game `index`. Local users are added up by task, not one by one."""
    state, totals, row = game.state[0], out.totals[index], slots.rows[index]
    requests, cache = slots.requests[row], slots.caches[index]
    staying = np.empty(slots.counts.shape[1], np.int32)
    for request in range(len(staying)):
        staying[request] = slots.counts[row, request]
    totals.energy, totals.offloaded, totals.late = 0.0, 0, 0
    totals.moves, totals.players, totals.solved = state.moves, state.players, solved
    by_user, same_cpu = len(out.choice) > 0, len(cell.device_cpu) == 1
    if by_user:
        for user in range(len(requests)):
            out.choice[index, user] = 0
            out.energy[index, user] = cell.terms[2 * requests[user]].local
    if not same_cpu:
        for user in range(len(requests)):
            totals.late += cell.terms[2 * requests[user]].local_cpu > cell.device_cpu[user]

    for number in range(1, state.channels + 1):
        totals.energy += game.channels[number].energy
        player = game.channels[number].head
        while player != NOBODY:
            member = game.players[player]
            terms = _terms(cell, cache, requests[member.user])
            sinr = member.power / (member.interference + state.noise)
            staying[requests[member.user]] -= 1
            totals.offloaded += 1
            totals.late += sinr < terms.timely_sinr * (1.0 - TOLERANCE)
            if not same_cpu:
                totals.late -= terms.local_cpu > cell.device_cpu[member.user]
            if by_user:
                out.choice[index, member.user] = number
                out.energy[index, member.user] = upload_energy(member.weight, sinr)
            player = member.next

    for request in range(1, len(staying)):
        totals.energy += staying[request] * cell.terms[2 * request].local
        if same_cpu and cell.terms[2 * request].local_cpu > cell.device_cpu[0]:
            totals.late += staying[request]


@inline
def _terms(cell: Cell, cache: Bools, request: int) -> Record:
    cached = cache[np.uint64(max(request - 1, 0))]  # unsigned: no test for a negative index
    return cell.terms[np.uint64(2 * request + cached)]


@inline
def _paying_sinr(terms: Record, tx_power: float) -> float:
    return np.expm1(tx_power * terms.airtime / terms.local) if terms.local > 0.0 else np.inf


@inline
def _seat(game: Game, cell: Cell, terms: Record, user: int, gain: float) -> None:
    """Describe a user in the first free place. Raising `state.players` keeps it there."""
    state = game.state[0]
    place = state.players
    player, same_power = game.players[place], len(cell.tx_power) == 1
    tx_power = cell.tx_power[0 if same_power else user]
    power = tx_power * gain
    paying_sinr = terms.paying_sinr if same_power else _paying_sinr(terms, tx_power)
    player.limit = np.inf
    if cell.deadline:
        # The margin keeps a deadline met when someone recomputes it with other rounding.
        player.limit = power / (terms.timely_sinr * (1.0 + TOLERANCE)) - state.noise
    player.weight, player.local = tx_power * terms.airtime, terms.local
    player.user, player.channel, player.content_at = user, 0, -1
    player.power = game.power[place] = power
    player.reach = game.reach[place] = min(player.limit, power / paying_sinr - state.noise)
    game.restless[place] = False
    if state.selfish:
        game.tempted_below[place] = player.reach
    state.dearest = max(state.dearest, terms.local)
