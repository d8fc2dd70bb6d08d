"""The benchmarks' plain baseline plays the same game as the twin that costs the whole cell."""

import numpy as np
from hypothesis import given

from tests.games import games
from tests.twins.channel_game import ChannelGame
from tests.twins.game import PlainGame


@given(game=games(users=20, channels=10))
def test_costing_two_channels_makes_the_same_choices(game):
    quick, plain = (
        twin(*game).algorithm_1("cooperative", np.random.default_rng(0))
        for twin in (ChannelGame, PlainGame)
    )
    assert quick == plain
