"""Worlds for tests, without an engine around them."""

import fastmec
from fastmec._inputs.types import Inputs
from fastmec._world.radio import hearing
from fastmec._world.world import World


def make_world(inputs=(), **settings):
    return World(fastmec.load_scenario(**settings), Inputs(**dict(inputs)))


def heard_in(world, block, places):
    return hearing(block, places)


def first_slots(world, count):
    return world.advance(0, count, world.start())[:2]
