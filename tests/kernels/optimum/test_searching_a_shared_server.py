"""`exact` and `exchange` on a shared server."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastmec
from tests.games import cost_games, draw_slot
from tests.twins.costs import PlainCostGame

SHARING = ["equal", "sqrt"]


def shared_games(**size):
    return st.one_of(cost_games(server_sharing=sharing, **size) for sharing in SHARING)


def least_over_partitions(twin):
    """Enumeration, without renumberings of the channels or anything that follows a late user."""

    def least(choice, user):
        if not twin.legal(choice):
            return np.inf
        if user == len(choice):
            return twin.total(choice)
        options = min(max(choice) + 1, twin.scenario.channels) if twin.cycles[user] else 0
        before, after = choice[:user], choice[user + 1 :]
        return min(least([*before, option, *after], user + 1) for option in range(options + 1))

    return least([0] * len(twin.users), 0)


@given(game=shared_games(users=7, channels=5))
def test_exact_is_the_least_of_all_choices(game):
    slot, twin = fastmec.offload(*game[0], "exact", **game[1]), PlainCostGame(*game[0], **game[1])
    assert twin.legal(slot.choice)
    assert twin.total(slot.choice) == pytest.approx(least_over_partitions(twin), rel=1e-9)


@given(game=shared_games(users=14, channels=12))
def test_exchange_is_a_timely_equilibrium_between_exact_and_cooperative(game):
    exact, slot, cooperative = (
        fastmec.offload(*game[0], solver, **game[1])
        for solver in ("exact", "exchange", "cooperative")
    )
    twin, choice = PlainCostGame(*game[0], **game[1]), slot.choice.tolist()
    assert twin.legal(choice)
    assert twin.legal(exact.choice)
    assert twin.requests(choice, "cooperative", tolerance=1e-9) == []
    assert exact.cost.sum() * (1 - 1e-12) <= slot.cost.sum() <= cooperative.cost.sum()
    assert (np.diff(slot.cost_by_move) < 0).all()


@pytest.mark.parametrize("sharing", SHARING)
@pytest.mark.parametrize("changes", [{}, {"delay_weight": 1}, {"server_cpu": 5e9}])
def test_exchange_is_within_half_a_percent_of_exact_with_twenty_users(sharing, changes):
    scenario = fastmec.load_scenario(server_sharing=sharing, **changes)
    rng = np.random.default_rng(0)
    slots = [draw_slot(rng, scenario) for _ in range(10)]
    exchange, exact = (
        np.array([fastmec.offload(*slot, scenario, solver).cost.sum() for slot in slots])
        for solver in ("exchange", "exact")
    )
    assert (exact <= exchange * (1 + 1e-12)).all()
    assert exchange.sum() <= 1.005 * exact.sum()


@pytest.mark.parametrize(("users", "channels", "server_cpu"), [(300, 3, 5e9), (70, 50, 4e10)])
def test_exchange_improves_games_of_several_subgames(users, channels, server_cpu):
    scenario = fastmec.load_scenario(
        users=users,
        channels=channels,
        bandwidth=3e6 * channels,
        server_sharing="sqrt",
        server_cpu=server_cpu,
        delay_weight=0.1,
    )
    game = *draw_slot(np.random.default_rng(0), scenario), scenario
    slot = fastmec.offload(*game, "exchange")
    twin = PlainCostGame(*game, tx_power=None, device_cpu=[scenario.device_cpu] * users)
    assert twin.legal(slot.choice)
    assert twin.requests(slot.choice.tolist(), "cooperative", tolerance=1e-9) == []
    assert slot.cost.sum() < fastmec.offload(*game, "cooperative").cost.sum()


def test_exact_refuses_more_than_twenty_even_with_a_channel_each():
    scenario = fastmec.load_scenario(channels=30, bandwidth=9e7, server_sharing="equal")
    with pytest.raises(fastmec.InputError, match=r"at most 20 users .* has 21: use 'exchange'"):
        fastmec.offload([1e-7] * 21, [1e6] * 21, [4e9] * 21, scenario, "exact")
