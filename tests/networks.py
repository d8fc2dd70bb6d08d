"""Worlds for tests, without an engine around them."""

import numpy as np

import fastmec
from fastmec._inputs.types import Inputs
from fastmec._kernels.world.radio import hear_all
from fastmec._world.world import World


def make_world(inputs=(), **settings):
    return World(fastmec.load_scenario(**settings), Inputs(**dict(inputs)))


def heard_in(world, block, places):
    shape = (*block.gains.shape, world.radio.heard)
    sites, gains = np.empty(shape, np.int32), np.empty(shape)
    hear_all(world.radio, block, places, sites, gains)
    return sites, gains


def first_slots(world, count):
    return world.advance(0, count, world.start())[:2]
