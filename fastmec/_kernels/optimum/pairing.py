"""Rearranges a whole game into single players and pairs, of which most optima consist.

At a given price for a channel, the best pairs are a matching: a pair gains its saving, less one
price, less what its two players would keep alone. The price is adjusted until the singles and pairs
that are worth it just fill the channels.
"""

import math

import numpy as np

from fastmec._kernels.costs import TOLERANCE, upload_cost
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import log_move, rebuild_channels
from fastmec._kernels.optimum.matching import Graph, graph_of, match
from fastmec._kernels.search import NOBODY, draw_below
from fastmec._kernels.support.arrays import Floats, Int32s
from fastmec._kernels.support.heap import heapify, pop
from fastmec._kernels.support.jit import allocating, inline, lean

# These three are for each channel.
_MOST_UPLOADERS = 3  # beyond it, larger groups do better than pairs
_MOST_PLAYERS = 128  # beyond it, good partners are so many that subgames find them
_CONSIDERED = 16  # of more players, the most promising

_TRIES = 256  # at effort 1, of a player for a stronger partner
_PAIRS = 16  # at effort 1, the most that are kept for each player
_MOST_PAIRS = 2**22  # in all, at 40 bytes each
_PRICES = 8
_PRECISION = 0.02  # of the auction and of the price
_SCATTER = 2_654_435_761  # a prime, so that its multiples meet each place of a range once


@allocating
def pair_up(game: CellGame) -> bool:
    """Take up the best arrangement found, as one move, if it is cheaper than the present one.

    The game has more players than channels, and no shared server.
    """
    state, uploaders, to_beat, improved = game.state[0], 0, 0.0, False
    for number in range(1, state.channels + 1):
        uploaders += game.channels[number].members
        to_beat += game.channels[number].saving + TOLERANCE * state.most_budget
    if (
        uploaders > _MOST_UPLOADERS * state.channels
        or state.players > _MOST_PLAYERS * state.channels
    ):
        return False
    players, powers = _by_power(game)
    alone, reserves = np.empty(len(players)), np.empty(len(players))
    for vertex in range(len(players)):
        alone[vertex] = _saving(game, players[vertex], 0.0)
    savings, uses = np.empty(len(players)), np.empty(len(players), np.int32)
    for vertex in range(len(players)):
        savings[vertex], uses[vertex] = alone[vertex], vertex
    price = _take_best(savings, uses, state.channels)[2]  # if nobody shared
    graph, low, high = _list_pairs(game, players, powers, alone, price), 0.0, price

    for _ in range(_PRICES):
        for vertex in range(len(players)):
            reserves[vertex] = max(alone[vertex] - price, 0.0) + price / 2
        matched = match(graph, reserves, _PRECISION)
        _list_uses(graph, matched, alone, savings, uses)
        total, best_left, worst_taken = _take_best(savings, uses, state.channels)
        if total > to_beat:
            to_beat, improved = total, True
            _choose(game, players, graph, matched, uses[-state.channels :])
        clearing = min(max(price, best_left), worst_taken)
        if abs(clearing - price) <= _PRECISION * price:
            break
        low, high = (low, price) if clearing < price else (price, high)
        # Savings come in steps, so once a price was too low, following `clearing` can oscillate.
        price = (low + high) / 2 if low else clearing
    if improved:
        state.moves += 1
        rebuild_channels(game)
        log_move(game, NOBODY, 0)
    return improved


@inline
def most_promising(game: CellGame, players: Int32s, turn: int, turns: int) -> int:
    """Of one share of the players, who would save most alone, or in odd turns beside an equal."""
    share = players[len(players) * turn // turns : len(players) * (turn + 1) // turns]
    best, most, sharing = share[0], 0.0, turn % 2 == 1
    for player in share:
        candidate = game.players[player]
        if candidate.budget > most and (candidate.reach >= candidate.power or not sharing):
            sinr = 1.0 if sharing else candidate.power / game.state[0].noise
            saving = candidate.budget - upload_cost(candidate.weight, sinr)
            if saving > most:
                best, most = player, saving
    return best


@allocating
def _by_power(game: CellGame) -> tuple[Int32s, Floats]:
    """The players to consider, and their powers, which rise."""
    state = game.state[0]
    count, everyone = min(state.players, _CONSIDERED * state.channels), game.shortlist
    for player in range(state.players):
        everyone[player] = player
    players, powers = np.empty(count, np.int32), np.empty(count)
    for turn in range(count):
        players[turn] = most_promising(game, everyone[: state.players], turn, count)
        powers[turn] = game.players[players[turn]].power
    _take_best(powers, players, count)
    return players, powers


@allocating
def _list_pairs(
    game: CellGame, players: Int32s, powers: Floats, alone: Floats, price: float
) -> Graph:
    """Pairs that gain at some price up to this one, with their savings. Of many, a sample."""
    reaches, seekers = np.empty(len(players)), 0
    for vertex in range(len(players)):
        reaches[vertex] = game.players[players[vertex]].reach
        seekers += reaches[vertex] >= powers[vertex]  # only these can be the weaker of a pair
    scale = math.sqrt(game.state[0].effort)
    tries, pairs = math.ceil(_TRIES * scale), min(_PAIRS * scale * len(players), _MOST_PAIRS)
    partners = min(math.ceil(pairs / max(seekers, 1)), len(players))
    room = seekers * partners
    weaker, stronger, savings = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    found = 0
    for vertex in range(len(players)):
        window = _count_up_to(powers, reaches[vertex]) - vertex - 1
        if window <= 0:
            continue
        place, step, enough = draw_below(game, window), _SCATTER % window, found + partners
        for _ in range(min(window, tries)):
            place += step - (window if place + step >= window else 0)
            other = vertex + 1 + place
            if powers[vertex] <= reaches[other]:
                saving = _saving(game, players[vertex], powers[other])
                saving += _saving(game, players[other], powers[vertex])
                loss = alone[vertex] + alone[other] - saving
                weaker[found], stronger[found], savings[found] = vertex, other, saving
                found += loss < min(price, alone[vertex], alone[other])
                if found == enough:
                    break
    return graph_of(len(players), weaker, stronger, savings[:found])


@lean
def _list_uses(graph: Graph, matched: Int32s, alone: Floats, savings: Floats, uses: Int32s) -> None:
    """What one more channel would save: for a single, for a pair, or by parting a pair.

    A pair is listed under its lower vertex and its parting, which saves less, under the higher.
    """
    for vertex in range(len(matched)):
        edge, savings[vertex], uses[vertex] = matched[vertex], alone[vertex], vertex
        if edge != NOBODY:
            other, together = graph.neighbour[edge], graph.weight[edge]
            parted = alone[vertex] + alone[other] - together
            savings[vertex] = together if vertex < other else parted


@lean
def _take_best(keys: Floats, entries: Int32s, wanted: int) -> tuple[float, float, float]:
    """Sort the largest to the end. Their sum, the largest left or 0, and the least taken."""
    total, left = 0.0, len(keys)
    heapify(keys, entries, left)
    for _ in range(wanted):
        left = pop(keys, entries, left)
        total += keys[left]
    return total, keys[0] if left else 0.0, keys[left]


@lean
def _choose(game: CellGame, players: Int32s, graph: Graph, matched: Int32s, uses: Int32s) -> None:
    """Set each player's `channel` alone, from the uses in rising order of saving."""
    for player in range(game.state[0].players):
        game.players[player].channel = 0
    for number in range(1, len(uses) + 1):
        vertex = uses[-number]
        game.players[players[vertex]].channel = number
        if matched[vertex] != NOBODY and vertex < graph.neighbour[matched[vertex]]:
            game.players[players[graph.neighbour[matched[vertex]]]].channel = number


@inline
def _count_up_to(rising: Floats, most: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] <= most else (low, middle)
    return low


@inline
def _saving(game: CellGame, player: int, interference: float) -> float:
    me = game.players[player]
    return me.budget - upload_cost(me.weight, me.power / (interference + game.state[0].noise))
