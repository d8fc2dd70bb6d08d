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


def cost_settings(rng, **fixed):
    """A random mix of the keys beyond the paper that bear on one slot."""

    def pick(*options):
        return options[rng.integers(len(options))]

    energy_weight, delay_weight = pick((1, 0), (2, 0), (1, 0.5), (1, 5), (0.3, 1), (0, 1))
    return {
        "energy_weight": energy_weight,
        "delay_weight": delay_weight,
        "local_speed": pick("adaptive", "adaptive", "full"),
        "server_sharing": pick("none", "equal", "sqrt"),
        "server_cpu": pick(4e9, 8e9, 2e10),
        "on_miss": pick("upload", "cloud", "local"),
        "cloud_delay": pick(0, 0.2, 2),
        "backhaul_rate": pick(None, 3e7, 1e9),
        "tx_power": pick(0.5, (0.05, 2)),
        "device_cpu": pick(1e9, 6e8, (3e8, 2e9)),
    } | fixed


@st.composite
def cost_games(draw, users=10, channels=3, **fixed):
    """(arguments, keywords) for both `offload` and `PlainCostGame`."""
    gain, upload_bytes, cycles, scenario = draw(games(users, channels))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    scenario = scenario.replace(**cost_settings(rng, **fixed))
    if scenario.on_miss != "upload":
        upload_bytes = rng.uniform(*scenario.input_size, len(gain))
    keywords = {
        key: rng.uniform(*np.broadcast_to(getattr(scenario, key), 2), len(gain))
        for key in ("tx_power", "device_cpu")
    }
    keywords["cached"] = rng.random(len(gain)) < 0.7
    return (gain, upload_bytes, cycles, scenario), keywords
