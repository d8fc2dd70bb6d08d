"""From a slot's requests to one cell's game, and from the game to its choices."""

from fastmec._kernels.costs import CostModel, seconds_to_aim_for
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.request import Slots, describe_player, describe_request, list_candidates
from fastmec._kernels.search import NOBODY, Choices, note_search
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.jit import inline, lean

_USERS_AT_ONCE = 1024  # so that their list stays in the processor's cache


@lean
def enter_players(game: CellGame, model: CostModel, slots: Slots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    state, users = game.state[0], slots.block.requests.shape[1]
    state.key = random_bits(state.run_key, slots.block.first + slots.rows[index])
    state.players, state.most_budget, state.most_share = 0, 0.0, 0.0
    for start in range(0, users, _USERS_AT_ONCE):
        stop = min(start + _USERS_AT_ONCE, users)
        count = list_candidates(model, slots, index, start, stop, game.shortlist)
        for user in game.shortlist[:count]:
            request, player = describe_request(model, slots, index, user), state.players
            me = game.players[player]
            describe_player(model, request, user, me)
            game.power[player], game.reach[player] = me.power, me.reach
            game.may_move[player] = False
            if state.selfish | state.shared:
                game.moves_below[player] = me.reach
            if state.shared:
                demand = game.demands[player]
                demand.airtime, demand.share = request.airtime, request.share
                demand.pace = request.pace
                demand.seconds_allowed = seconds_to_aim_for(model.physics[0], request.deadline)
                state.most_share = max(state.most_share, request.share)
            state.most_budget = max(state.most_budget, me.budget)
            state.players += me.reach > 0.0
    clear_channels(game)


@inline
def report(game: CellGame, choices: Choices, index: int, converged: bool) -> None:
    note_search(game, choices, index, converged)
    for number in range(1, game.state[0].channels + 1):
        player = game.channels[number].head
        while player != NOBODY:
            choices.channel[index, game.players[player].user] = number
            player = game.players[player].next
