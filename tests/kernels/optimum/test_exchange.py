import numpy as np
import pytest
from hypothesis import given, settings

import fastmec
from tests.games import cost_games, draw_slot, games
from tests.twins.costs import PlainCostGame
from tests.twins.game import PlainGame
from tests.twins.vector_game import VectorGame


@given(game=games(users=14))
def test_exchange_is_a_timely_equilibrium_between_exact_and_cooperative(game):
    slot, twin = fastmec.offload(*game, "exchange"), PlainGame(*game)
    choice, total = slot.choice.tolist(), slot.energy.sum()
    assert twin.requests(choice, "cooperative", tolerance=1e-9) == []
    assert twin.legal(choice)
    assert total == pytest.approx(twin.total(choice), rel=1e-9)
    assert fastmec.offload(*game, "exact").energy.sum() <= total * (1 + 1e-12)
    assert total <= fastmec.offload(*game, "cooperative").energy.sum()
    assert (np.diff(slot.energy_by_move) < 0).all()


@pytest.mark.parametrize("changes", [{}, {"deadline": False}, {"input_size": (125_000, 625_000)}])
@pytest.mark.parametrize(("users", "channels"), [(12, 3), (14, 4)])
def test_exchange_is_within_half_a_percent_of_exact(users, channels, changes):
    scenario = fastmec.load_scenario(
        users=users, channels=channels, bandwidth=3e6 * channels, **changes
    )
    rng = np.random.default_rng(0)
    slots = [draw_slot(rng, scenario) for _ in range(40)]
    exchange, exact = (
        sum(fastmec.offload(*slot, scenario, solver).energy.sum() for slot in slots)
        for solver in ("exchange", "exact")
    )
    assert exchange <= 1.005 * exact


@pytest.mark.parametrize("deadline", [True, False])
@pytest.mark.parametrize(
    ("users", "channels", "width"), [(20_000, 10, 3e6), (400, 150, 3e6), (3000, 3, 1e8)]
)
def test_large_games_improve_and_stay_in_equilibrium(users, channels, width, deadline):
    scenario = fastmec.load_scenario(
        users=users, channels=channels, bandwidth=width * channels, deadline=deadline
    )
    game = *draw_slot(np.random.default_rng(users), scenario), scenario
    slot = fastmec.offload(*game, "exchange")
    assert VectorGame(*game).is_equilibrium(slot.choice, "cooperative")
    gained = fastmec.offload(*game, "cooperative").energy.sum() - slot.energy.sum()
    assert gained > 0 if width == 3e6 else gained >= 0


@settings(max_examples=30)
@given(game=cost_games(users=40, channels=16, server_sharing="none"))
def test_pairing_up_keeps_every_promise_on_any_mix_of_keys(game):
    slot = fastmec.offload(*game[0], "exchange", **game[1])
    twin, choice = PlainCostGame(*game[0], **game[1]), slot.choice.tolist()
    assert twin.legal(choice)
    assert slot.cost.sum() == pytest.approx(twin.total(choice), rel=1e-9)
    assert slot.cost.sum() <= fastmec.offload(*game[0], "cooperative", **game[1]).cost.sum()
    assert (np.diff(slot.cost_by_move) < 0).all()


@pytest.mark.parametrize("effort", [1e-6, 1, 100])
def test_users_who_are_all_alike_pair_up(effort):
    scenario = fastmec.load_scenario(channels=60, bandwidth=1.8e8, effort=effort)
    slot = fastmec.offload([1e-7] * 150, [1.5e6] * 150, [5e9] * 150, scenario, "exchange")
    assert np.bincount(slot.choice).tolist() == [30] + [2] * 60


def test_no_more_users_pair_up_than_it_takes_to_fit_the_costly_tasks():
    """All pairs are alike, so no price makes just some of them."""
    scenario = fastmec.load_scenario(channels=100, bandwidth=3e8)
    cycles = [5e9] * 110 + [2e9] * 100
    slot = fastmec.offload([1e-7] * 210, [1.5e6] * 210, cycles, scenario, "exchange")
    assert slot.choice[:110].all()
    assert not slot.choice[110:].any()


@pytest.mark.parametrize("channels", [75, 150])
def test_exchange_is_within_a_percent_of_the_bound_with_three_hundred_users(channels):
    scenario = fastmec.load_scenario(users=300, channels=channels, bandwidth=3e6 * channels)
    game = *draw_slot(np.random.default_rng(0), scenario), scenario
    bound = fastmec.offload(*game, "optimal").bound
    assert fastmec.offload(*game, "exchange").cost.sum() <= 1.01 * bound
