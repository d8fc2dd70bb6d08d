"""What caching a task does for a request: the cost saved, and the channels claimed.

That depends on a site's server and backhaul, so cells are sorted into kinds that are alike in both.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.savings import add_typical
from fastmec._kernels.costs import CostModel, tabulate
from fastmec._kernels.support.arrays import Floats, Int32s, Int64s
from fastmec._policies.protocol import Setup
from fastmec._world.cost_model import one_site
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
    kept: Floats  # by task: the share of its saving that is left when a neighbour runs it


def typical_effects(setup: Setup) -> Effects:
    scenario, (models, kinds) = setup.scenario, models_by_kind(setup)
    savings, claims = _add_up(setup, models)
    kept = np.ones(setup.cycles.size)
    if setup.neighbours.size and (scenario.forward_delay or scenario.forward_rate):
        forwarded, _ = _add_up(setup, models_by_kind(setup, forwarded=True)[0])
        cells = np.bincount(kinds)
        there, here = cells @ np.maximum(forwarded, 0.0), cells @ np.maximum(savings, 0.0)
        np.divide(np.minimum(there, here), here, out=kept, where=here > 0)
    return Effects(savings, claims, kinds, kept)


def models_by_kind(setup: Setup, forwarded: bool = False) -> tuple[list[CostModel], Int32s]:
    """The cost model of each kind's first cell, and each cell's kind."""
    speeds = [server_cpu := _nearest_server_cpu(setup)]
    if setup.scenario.on_miss == "cloud":  # no other request crosses the backhaul
        speeds.append(setup.cell_backhaul_rate)
    if setup.scenario.on_miss == "upload":  # which a bare site's users cannot
        speeds.append(setup.cell_server_cpu)
    rounded = np.round(_KINDS_AN_OCTAVE * np.log2(np.maximum(speeds, 1.0)))
    _, firsts, kinds = np.unique(rounded, return_index=True, return_inverse=True, axis=1)
    models = [_model_of(setup, cell, server_cpu[cell], forwarded) for cell in firsts]
    return models, kinds.ravel().astype(np.int32)


def _add_up(setup: Setup, models: list[CostModel]) -> tuple[Floats, Floats]:
    savings, claims = np.zeros((2, len(models), setup.cycles.size))
    users, gains = _typical_users(setup)
    for kind, model in enumerate(models):
        add_typical(model, users, gains, savings[kind], claims[kind])
    return savings, claims


def _nearest_server_cpu(setup: Setup) -> Floats:
    """By cell: its own server's speed, or for a bare one that of its nearest neighbour's."""
    speeds = np.column_stack([setup.cell_server_cpu, setup.cell_server_cpu[setup.neighbours]])
    return speeds[np.arange(len(speeds)), (speeds > 0).argmax(axis=1)]


def _model_of(setup: Setup, cell: int, server_cpu: float, forwarded: bool) -> CostModel:
    whole: CostModel = setup._model
    model = one_site(whole, cell)._replace(tasks=whole.tasks.copy(), uploads=whole.uploads.copy())
    if not setup.cell_server_cpu[cell]:
        model = model._replace(physics=whole.physics.copy())
        model.physics["miss_stays_local"] = ~model.physics["miss_in_cloud"]
        model.sites["server_cpu"] = server_cpu
    tasks = setup.input_bytes, setup.software_bytes, setup.cycles, setup.deadline
    inputs, software, cycles, deadline = (column.astype(np.float64) for column in tasks)
    tabulate(model, inputs, software, cycles, deadline, forwarded)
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
