"""Random single-slot games, for tests and benchmarks."""

import numpy as np
from hypothesis import strategies as st

import fastmec


def draw_slot(rng, scenario, cached=1.0):
    """(gain, upload_bytes, cycles) for users spread over the cell, a share of them cached."""
    users = scenario.users
    distance = np.hypot(*rng.uniform(-0.5, 0.5, (2, users))) * scenario.cell_size
    gain = np.maximum(distance, 1) ** -scenario.path_loss_exponent * rng.exponential(size=users)
    software = rng.uniform(*scenario.software_size, users) * (rng.random(users) >= cached)
    cycles = rng.uniform(*scenario.cycles, users) * (rng.random(users) >= scenario.idle_probability)
    return gain, rng.uniform(*scenario.input_size, users) + software, cycles


@st.composite
def games(draw, users=12, channels=4, **settings):
    """(gain, upload_bytes, cycles, scenario), from sparse channels to crowded ones."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    channels = draw(st.integers(1, channels))
    scenario = fastmec.load_scenario(
        seed=int(rng.integers(1000)),
        users=users + 1 - draw(st.integers(1, users)),
        channels=channels,
        bandwidth=channels * draw(st.sampled_from([3e6, 2.4e7, 2e8])),
        deadline=draw(st.booleans()),
        **{"update_order": draw(st.sampled_from(["random", "index"]))} | settings,
    )
    gain, upload_bytes, cycles = draw_slot(rng, scenario, cached=0.8)
    if draw(st.booleans()):  # one user at 1 m, and the others at 140 m
        gain = rng.uniform(0.5, 1.5, scenario.users) * 140.0**-4
        gain[rng.integers(scenario.users)] = 1.0
    return gain, upload_bytes, cycles, scenario


def moves_of(offloading):
    """(user, choice) for each move."""
    return [(int(move["user"]), int(move["channel"])) for move in offloading._log()]
