"""From a slot's requests to the network's game, and from the game to its choices."""

from fastmec._destinations import CLOUD
from fastmec._kernels.costs import CostModel, of_user, seconds_to_aim_for
from fastmec._kernels.network.game import NetworkGame
from fastmec._kernels.network.links import clear_links
from fastmec._kernels.request import Slots, describe_player, describe_request, list_candidates
from fastmec._kernels.search import Choices, note_search
from fastmec._kernels.support.draws import random_bits
from fastmec._kernels.support.grouping import group
from fastmec._kernels.support.jit import inline, lean
from fastmec._kernels.world.places import hear


@lean
def enter_players(game: NetworkGame, model: CostModel, slots: Slots, index: int) -> None:
    """Set up game `index`, with everyone local."""
    state, row, starts = game.state[0], slots.rows[index], game.first_player
    state.key, state.players = random_bits(state.run_key, slots.block.first + row), 0
    count = list_candidates(model, slots, index, 0, len(game.players), game.shortlist)
    group(game.shortlist[:count], slots.places.site[row], starts, game.by_site)
    for site in range(len(game.cells)):
        candidates, starts[site] = game.by_site[starts[site] : starts[site + 1]], state.players
        for user in candidates:
            request, me = describe_request(model, slots, index, user), game.players[state.players]
            describe_player(model, request, user, me)
            if me.reach > 0.0:
                me.site, me.moves, me.airtime = site, 0, request.airtime
                me.server = site if request.server == CLOUD else request.server
                me.unshared_seconds = request.unshared_seconds
                me.share, me.pace = request.share, request.pace
                me.seconds_allowed = seconds_to_aim_for(model.physics[0], request.deadline)
                sites, powers = game.heard_site[state.players], game.heard_power[state.players]
                hear(slots.places.radio, slots.places, slots.block, row, user, sites, powers)
                for heard in range(len(powers)):
                    powers[heard] *= of_user(model.tx_power, user)
                state.players += 1
    starts[-1] = state.players
    clear_links(game)


@inline
def report(game: NetworkGame, choices: Choices, index: int, converged: bool) -> None:
    note_search(game, choices, index, converged)
    for me in game.players[: game.state[0].players]:
        choices.channel[index, me.user] = me.channel
