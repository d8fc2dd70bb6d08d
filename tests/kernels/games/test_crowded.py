"""The game on crowded channels, against the one that walks every channel, and against the twin."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmec
from fastmec._solvers import built_in
from tests.games import draw_slot, moves_of
from tests.twins.vector_game import VectorGame

# Set to None, so that a game fails if it does not take the crowded way.
WALKING = "fastmec._kernels.games.dynamics.search"


def sensors(seed, users, **changes):
    rng = np.random.default_rng(seed)
    channels = int(rng.integers(1, 6))
    drawn = {
        "users": users,
        "channels": channels,
        "bandwidth": 3e6 * channels,
        "input_size": [(1e3, 1e3), (200, 2e4)][rng.integers(2)],
        "deadline": bool(rng.integers(2)),
        "slot_length": rng.choice([5, 0.4]),
        "update_order": ["random", "index"][rng.integers(2)],
        "delay_weight": rng.choice([0, 1]),
    }
    scenario = fastmec.load_scenario(seed=seed, **drawn | changes)
    gain, upload_bytes, cycles = draw_slot(rng, scenario)
    gain[0] = 1.0  # one user at 1 m
    return gain, upload_bytes, cycles, scenario


def assert_moves_as_by_walking(*game):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(built_in, "_CROWDED_SINR", np.inf)
        patch.setattr(WALKING, None)
        crowded = fastmec.offload(*game)
        moves, costs = moves_of(crowded), crowded.cost_by_move
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(built_in, "_CROWDED_USERS", 10**9)
        walked = fastmec.offload(*game[:3], game[3].replace())
        assert moves == moves_of(walked)
        assert costs == pytest.approx(walked.cost_by_move, rel=1e-9)
    assert crowded.cost == pytest.approx(walked.cost, rel=1e-12)
    return crowded


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_running_moments_change_no_move(seed):
    assert_moves_as_by_walking(*sensors(seed, 500))


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_nor_where_most_stay_local_and_lie_dormant(seed):
    crowded = assert_moves_as_by_walking(*sensors(seed, 2000, input_size=(5e3, 2e5), slot_length=5))
    assert 0 < (crowded.choice > 0).mean() < 0.5


def test_nor_where_figures_are_beyond_single_precision():
    gain, upload_bytes, cycles, scenario = sensors(0, 500, deadline=False)
    crowded = assert_moves_as_by_walking(gain, upload_bytes * 1e-60, cycles * 1e-20, scenario)
    assert crowded.moves > 300


@pytest.mark.parametrize("seed", range(3))
def test_thousands_on_a_channel_end_in_the_twins_equilibrium(seed, monkeypatch):
    monkeypatch.setattr(WALKING, None)
    game = sensors(seed, 2500, channels=2, input_size=300, delay_weight=0, slot_length=5)
    choice = fastmec.offload(*game).choice
    assert np.bincount(choice)[1:].max() > 700
    assert VectorGame(*game).is_equilibrium(choice, "cooperative")
