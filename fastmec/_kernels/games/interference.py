"""Who is on which channel, and the interference and cost that follow.

Powers span twelve orders of magnitude, so a channel that changes is summed afresh from its
members, and the strongest member is never subtracted from a total.
"""

import numpy as np

from fastmec._kernels.costs import upload_cost
from fastmec._kernels.games.game import CHUNK, CellGame
from fastmec._kernels.games.load_tree import build_tree, needs_tree, refile
from fastmec._kernels.games.server import clear_server, congestion_cost, update_server
from fastmec._kernels.search import NOBODY
from fastmec._kernels.support.jit import inline, lean


@lean
def clear_channels(game: CellGame) -> None:
    """Begin a game of `state.players` players, all local."""
    state = game.state[0]
    state.channels = min(len(game.channels) - 1, max(state.players, 1))
    state.moves = state.draws = state.leaves = state.eased_at = 0
    state.saving = 0.0
    for number in range(1, state.channels + 1):
        channel = game.channels[number]
        channel.load = channel.slope = channel.cost = channel.saving = 0.0
        channel.slack = np.inf
        channel.head = NOBODY
        channel.members = channel.changed_at = channel.leaf = 0
        game.lightest[state.channels + number - 1] = number
    for match in range(state.channels - 1, 0, -1):
        game.lightest[match] = min(game.lightest[2 * match], game.lightest[2 * match + 1])
    for entry in range(2 * state.channels):
        game.lightest_load[entry] = 0.0
    for chunk in range(state.players // CHUNK + 1):
        game.screened_at[chunk], game.chunk_moves_below[chunk] = -1, np.inf
    if state.shared:
        clear_server(game)


@lean
def rebuild_channels(game: CellGame) -> None:
    """Recompute everything from each player's `channel`."""
    state = game.state[0]
    for number in range(1, state.channels + 1):
        game.channels[number].head = NOBODY
    for player in range(state.players):
        target, game.players[player].channel = game.players[player].channel, 0
        relink(game, player, target)
    for number in range(1, state.channels + 1):
        accumulate(game, number)
    state.eased_at = state.moves


@lean
def move(game: CellGame, player: int, target: int) -> None:
    """One player's move, which touches two channels at most."""
    state, source = game.state[0], game.players[player].channel
    most_shares = game.server[1].most_shares if state.shared else 0.0
    state.moves += 1
    relink(game, player, target)
    if source:
        accumulate(game, source)
    if target:
        accumulate(game, target)
    if state.shared:
        total = game.server[1]
        freed = most_shares < min(total.most_shares, total.shares + state.most_share)
        if freed or (not target and game.demands[player].share):
            state.eased_at = state.moves
    if needs_tree(game):
        build_tree(game)
    log_move(game, game.players[player].user, target)


@inline
def log_move(game: CellGame, user: int, target: int) -> None:
    state = game.state[0]
    if 0 < state.moves <= len(game.log):
        entry = game.log[state.moves - 1]
        entry.user, entry.channel, entry.saving = user, target, state.saving
        if state.shared:
            entry.saving -= congestion_cost(game)


@inline
def relink(game: CellGame, player: int, target: int) -> None:
    """Change the member lists alone. Both channels then need `accumulate`."""
    mover = game.players[player]
    if mover.channel:
        source = game.channels[mover.channel]
        if source.head == player:
            source.head = mover.next
        else:
            before = game.players[source.head]
            while before.next != player:
                before = game.players[before.next]
            before.next = mover.next
    if target:
        mover.next = game.channels[target].head
        game.channels[target].head = player
    mover.channel = target
    mover.stayed_at = -1
    if game.state[0].selfish | game.state[0].shared:
        _set_threshold(game, player, mover.reach)
    game.may_move[player] = True


@lean
def accumulate(game: CellGame, number: int) -> None:
    """Recompute a channel, and each member's interference, from the member list."""
    state, channel = game.state[0], game.channels[number]
    strongest, peak, rest = _split_load(game, channel.head, NOBODY)
    cost = budgets = slope = 0.0
    slack, size = np.inf, 0
    player = channel.head
    while player != NOBODY:
        member = game.players[player]
        power = member.power
        member.interference = rest if player == strongest else peak + (rest - power)
        cost += upload_cost(member.weight, power / (member.interference + state.noise))
        budgets += member.budget
        slope += member.weight / power
        slack = min(slack, member.limit - member.interference)
        size += 1
        if state.selfish | state.shared:
            bearable = member.interference <= member.reach and not state.shared
            _set_threshold(game, player, member.interference if bearable else np.inf)
        game.may_move[player] = True
        player = member.next
    state.saving += budgets - cost - channel.saving
    channel.load, channel.slack, channel.slope = peak + rest, slack, slope
    channel.cost, channel.saving, channel.members = cost, budgets - cost, size
    channel.changed_at = state.moves
    _replay_tournament(game, number)
    if state.leaves:
        refile(game, number)
    if state.shared:
        update_server(game, number)


@inline
def cost_without(game: CellGame, leaver: int) -> float:
    """What the others on the leaver's channel would spend once it has gone."""
    player = game.channels[game.players[leaver].channel].head
    strongest, peak, rest = _split_load(game, player, leaver)
    cost = 0.0
    while player != NOBODY:
        member = game.players[player]
        power = member.power
        if player != leaver:
            interference = rest if player == strongest else peak + (rest - power)
            cost += upload_cost(member.weight, power / (interference + game.state[0].noise))
        player = member.next
    return cost


@inline
def cost_with(game: CellGame, number: int, added_power: float) -> float:
    """What a channel's members would spend beside a newcomer."""
    background = added_power + game.state[0].noise
    cost = 0.0
    player = game.channels[number].head
    while player != NOBODY:
        member = game.players[player]
        sinr = member.power / (member.interference + background)
        cost += upload_cost(member.weight, sinr)
        player = member.next
    return cost


@inline
def _set_threshold(game: CellGame, player: int, below: float) -> None:
    game.moves_below[player] = below
    game.chunk_moves_below[player // CHUNK] = max(game.chunk_moves_below[player // CHUNK], below)


@inline
def _split_load(game: CellGame, player: int, absent: int) -> tuple[int, float, float]:
    """The strongest of a member list, its power, and the sum of the others' powers."""
    strongest, peak, rest = NOBODY, 0.0, 0.0
    while player != NOBODY:
        if player != absent:
            power = game.players[player].power
            rest += min(power, peak)
            if power > peak:
                strongest, peak = player, power
        player = game.players[player].next
    return strongest, peak, rest


@inline
def play_tournament(game: CellGame) -> None:
    """Find the lightest channel afresh."""
    channels, winners, loads = game.state[0].channels, game.lightest, game.lightest_load
    for number in range(1, channels + 1):
        loads[channels + number - 1] = game.channels[number].load
    for match in range(channels - 1, 0, -1):
        left, right = np.uint64(2 * match), np.uint64(2 * match + 1)
        tied = (loads[right] == loads[left]) & (winners[right] < winners[left])
        winner = left + np.uint64((loads[right] < loads[left]) | tied)
        winners[match], loads[match] = winners[winner], loads[winner]


@inline
def _replay_tournament(game: CellGame, number: int) -> None:
    entry, winner = game.state[0].channels + number - 1, np.int64(number)
    game.lightest_load[entry] = load = game.channels[number].load
    while entry > 1:
        rival, rivals_load = game.lightest[entry ^ 1], game.lightest_load[entry ^ 1]
        loses = (rivals_load < load) | ((rivals_load == load) & (rival < winner))
        winner, load, entry = rival if loses else winner, min(load, rivals_load), entry // 2
        if winner == game.lightest[entry] and winner != number:
            break
        game.lightest[entry], game.lightest_load[entry] = winner, load
