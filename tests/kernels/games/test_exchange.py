import numpy as np
import pytest
from hypothesis import given

import fastmec
from tests.games import draw_slot, games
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
