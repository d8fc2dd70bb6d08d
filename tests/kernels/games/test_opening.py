"""The opening of a small game, against the general game, which makes those moves one by one."""

import numpy as np
import pytest
from hypothesis import given, settings

import fastmec
from fastmec._solvers import built_in
from tests.games import games, moves_of


def both_ways(gain, upload_bytes, cycles, scenario):
    opened = fastmec.offload(gain, upload_bytes, cycles, scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(built_in, "_is_simple", lambda *_: False)
        general = fastmec.offload(gain, upload_bytes, cycles, scenario.replace())
        assert moves_of(opened) == moves_of(general)
        np.testing.assert_array_equal(opened.cost_by_move, general.cost_by_move)
    np.testing.assert_array_equal(opened.cost, general.cost)
    return opened


@settings(max_examples=150)
@given(games(users=25, channels=12) | games(users=200, channels=48))
def test_it_changes_no_move_and_no_bit_of_the_cost(game):
    both_ways(*game)


def test_nor_where_a_user_gains_next_to_nothing():
    scenario = fastmec.load_scenario(users=1, deadline=False)
    low, high = 1e-16, 1.0
    for _ in range(70):  # down to the last bit of the gain at which offloading starts to pay
        gain = np.sqrt(low * high)
        offloads = both_ways([gain], [1e6], [2e9], scenario).choice[0]
        low, high = (low, gain) if offloads else (gain, high)
    assert 1e-16 < low < high < 1.0
