"""Algorithm 1: players take turns at their best response until nobody wants to move."""

from fastmec._kernels.best_response import STAY, best_response
from fastmec._kernels.game import CHUNK, FEW_CHANNELS, NOBODY, Game, draw_below
from fastmec._kernels.interference import move
from fastmec._kernels.jit import inline, lean
from fastmec._kernels.screening import call_roll, screen


@lean
def equilibrate(game: Game) -> bool:
    """Play on from the present choices. False if a generous cap on moves ends it first."""
    state = game.state[0]
    cap = min(state.moves + 1000 * (state.players + 10), 2**31 - 2)
    turn = listed = 0
    while state.moves < cap:
        if state.random_order:
            player, target, listed = _random_mover(game, listed)
        else:
            player, target = _next_mover(game, turn)
        if player == NOBODY:
            return True
        move(game, player, target)
        turn = (player + 1) % state.players
    return False


@inline
def _next_mover(game: Game, turn: int) -> tuple[int, int]:
    """The first player from `turn` on, going round, who wants to move, and where to."""
    players = game.state[0].players
    left = players
    while left > 0:
        stop = min((turn // CHUNK + 1) * CHUNK, players)
        if screen(game, turn // CHUNK):
            for player in range(turn, stop):
                if game.restless[player]:
                    target = best_response(game, player)
                    if target != STAY:
                        return player, target
                    game.restless[player] = False
        left -= stop - turn
        turn = stop % players
    return NOBODY, STAY


@inline
def _random_mover(game: Game, listed: int) -> tuple[int, int, int]:
    """A uniform pick from the players who want to move, its target, and what is left of the roll.

    Blind tries find one quickly while many want to. Once they have cost about as much as
    screening, the tries are made among the screened. Either way each has the same chance.
    """
    state = game.state[0]
    if state.leaves and listed:
        tries = 0  # the roll stays short only if it is called after every move
    elif state.channels > FEW_CHANNELS:
        tries = state.players // (4 if state.selfish else 16) + 4
    else:
        tries = state.players // 128 + 4
    for _ in range(min(tries, state.players)):
        player = draw_below(game, state.players)
        target = best_response(game, player)
        if target != STAY:
            return player, target, listed
    listed = call_roll(game)
    while listed:
        position = draw_below(game, listed)
        player = game.roll[position]
        target = best_response(game, player)
        if target != STAY:
            return player, target, listed
        game.restless[player] = False
        listed -= 1
        game.roll[position] = game.roll[listed]
    return NOBODY, STAY, 0
