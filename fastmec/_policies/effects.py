"""What caching a task does for a request: the cost saved, and the channels claimed.

That depends on a site's server and backhaul, so cells are sorted into kinds that are alike in both.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.savings import add_typical
from fastmec._kernels.costs import CostModel, tabulate
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._policies.protocol import Setup
from fastmec._world.radio import fading_exceeded

_TYPICAL_USERS = 16
_TYPICAL_FADES = 16
_MOST_USERS_SORTED = 4096
_KINDS_AN_OCTAVE = 8  # of a server's or a backhaul's speed


class Effects(NamedTuple):
    """Of one request from a typical user."""

    savings: Floats  # (kind, task)
    claims: Floats  # (kind, task)
    kinds: Int32s  # by cell


def typical_effects(setup: Setup) -> Effects:
    models, kinds = models_by_kind(setup)
    savings, claims = np.zeros((2, len(models), setup.cycles.size))
    users, gains = _typical_users(setup)
    for kind, model in enumerate(models):
        add_typical(model, users, gains, savings[kind], claims[kind])
    return Effects(savings, claims, kinds)


def models_by_kind(setup: Setup) -> tuple[list[CostModel], Int32s]:
    """The cost model of each kind's first cell, and each cell's kind."""
    speeds = [setup.cell_server_cpu]
    if setup.scenario.on_miss == "cloud":  # no other request crosses the backhaul
        speeds.append(setup.cell_backhaul_rate)
    rounded = np.round(_KINDS_AN_OCTAVE * np.log2(speeds))
    _, firsts, kinds = np.unique(rounded, return_index=True, return_inverse=True, axis=1)
    return [_model_of(setup, cell) for cell in firsts], kinds.ravel().astype(np.int32)


def _model_of(setup: Setup, cell: int) -> CostModel:
    whole: CostModel = setup._model
    tables = {"tasks": whole.tasks.copy(), "uploads": whole.uploads.copy()}
    model = whole._replace(sites=whole.sites[cell : cell + 1], **tables)
    tasks = setup.input_bytes, setup.software_bytes, setup.cycles
    tabulate(model, *(column.astype(np.float64) for column in tasks))
    return model


def _typical_users(setup: Setup) -> tuple[Int64s, Floats]:
    """Users and gains, at even quantiles of the users' mean signals and of the fading."""
    stride = -(-setup.mean_gain.size // _MOST_USERS_SORTED)
    gains, powers = setup.mean_gain[::stride], setup.tx_power[::stride]
    ranks = (_midpoints(_TYPICAL_USERS) * gains.size).astype(np.int64)
    users = np.argsort(gains * powers, kind="stable")[ranks]
    faded = setup.scenario.fading != "none"
    fades = fading_exceeded(setup.scenario, _midpoints(_TYPICAL_FADES if faded else 1))
    return np.repeat(users * stride, fades.size), np.outer(gains[users], fades).ravel()


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
