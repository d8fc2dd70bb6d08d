"""From a game's choices to the slot's figures."""

from fastmec._kernels.costs import (
    CostModel,
    at_edge,
    efficiency,
    is_cached,
    of_user,
    remote_seconds,
    upload_of,
)
from fastmec._kernels.delay_histogram import BINS
from fastmec._kernels.games.game import NOBODY, Game
from fastmec._kernels.games.interference import clear_channels
from fastmec._kernels.games.slot import Slots, cache_row
from fastmec._kernels.support.jit import lean, lean_kernel
from fastmec._kernels.totals import Outcome, add_locals, add_upload, start_totals


@lean_kernel
def play_local(game: Game, model: CostModel, slots: Slots, outcome: Outcome) -> None:
    game.state[0].players = 0
    clear_channels(game)
    for index in range(len(slots.rows)):
        settle(game, model, slots, index, outcome, True)


@lean_kernel
def settle_from_python(
    game: Game, model: CostModel, slots: Slots, index: int, out: Outcome, ok: bool
) -> None:
    settle(game, model, slots, index, out, ok)


@lean
def settle(game: Game, model: CostModel, slots: Slots, index: int, out: Outcome, ok: bool) -> None:
    """Write the outcome of game `index`, after those before it. `ok` is whether it converged."""
    state, physics, totals = game.state[0], model.physics[0], out.totals[index]
    requests, counts = (
        slots.block.requests[slots.rows[index]],
        slots.block.counts[slots.rows[index]],
    )
    cache, bins = slots.caches[cache_row(slots, index)], BINS * (len(out.histogram) > 0)
    places, staying = game.tallies[:bins], game.tallies[BINS : BINS + len(counts)]
    by_user = len(model.device_cpu) > 1 or not len(counts)
    choice = out.choice[index] if len(out.choice) else game.shortlist[: by_user * len(requests)]
    for request in range(len(counts)):
        staying[request] = counts[request]
    for user in range(len(choice)):
        choice[user] = 0

    start_totals(out, index, state.players, state.moves, state.rejected, ok)
    shares = game.server[1].shares if state.shared else 0.0
    for number in range(1, state.channels + 1):
        totals.cost += game.channels[number].cost
        player = game.channels[number].head
        while player != NOBODY:
            member = game.players[player]
            user, request = member.user, requests[member.user]
            upload = upload_of(model, cache, request)
            sending = upload.airtime / efficiency(
                member.power / (member.interference + state.noise)
            )
            waiting, joules = (
                remote_seconds(upload, shares),
                of_user(model.tx_power, user) * sending,
            )
            totals.cost += physics.delay_weight * waiting
            if at_edge(physics, is_cached(cache, request)):
                totals.server_load += model.local[request].cycles
            add_upload(physics, index, out, places, user, joules, sending + waiting)
            if len(staying):
                staying[request] -= 1
            if len(choice):
                choice[user] = number
            player = member.next
    add_locals(model, requests, index, out, staying, places, choice, physics.server_cpu)
