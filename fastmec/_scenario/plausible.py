"""Values so far from any real one that a unit was probably forgotten, in a key or in a table."""

import math
from typing import NamedTuple

from fastmec._scenario import units
from fastmec._scenario.units import Dimension


class _Usual(NamedTuple):
    dimension: Dimension
    least: float
    typical: float
    most: float = math.inf
    meant: str = ""  # the unit that is most often left out, if its size does not tell


USUAL = {
    "input_size": _Usual(units.BYTES, 100, 1e6),
    "software_size": _Usual(units.BYTES, 1e4, 1e8),
    "cache_size": _Usual(units.BYTES, 1e4, 1e10),
    "cycles": _Usual(units.CYCLES, 1e4, 1e9),
    "device_cpu": _Usual(units.HERTZ, 1e5, 1e9),
    "server_cpu": _Usual(units.HERTZ, 1e5, 1e10),
    "cloud_cpu": _Usual(units.HERTZ, 1e5, 1e11),
    "bandwidth": _Usual(units.HERTZ, 1e4, 3e7),
    "backhaul_rate": _Usual(units.BIT_RATE, 2e4, 1e9),
    "forward_rate": _Usual(units.BIT_RATE, 2e4, 1e9),
    "tx_power": _Usual(units.WATTS, 0, 0.2, 10),
    "noise_power": _Usual(units.WATTS, 0, 1e-13, 10, "dBm"),
    "uplink_rate": _Usual(units.BIT_RATE, 2e4, 3e7),
    "cell_size": _Usual(units.METRES, 5, 500),
    "speed": _Usual(units.SPEED, 0, 10, 45, "km/h"),
    "slot_length": _Usual(units.SECONDS, 0, 1, 60, "ms"),
    "task_deadline": _Usual(units.SECONDS, 0, 1, 30, "ms"),
    "cloud_delay": _Usual(units.SECONDS, 0, 0.1, 5, "ms"),
    "forward_delay": _Usual(units.SECONDS, 0, 0.01, 1, "ms"),
}
_WITH_QUEUES = USUAL | {"slot_length": USUAL["slot_length"]._replace(most=1)}


def likely_unit(key: str, value: float, queues: bool = False) -> str | None:
    """The unit in which `value` would be ordinary for `key`. None if it is so in base units."""
    usual = (_WITH_QUEUES if queues else USUAL).get(key)
    if usual is None or value <= 0 or usual.least <= value <= usual.most:
        return None
    if usual.meant:
        return usual.meant
    if usual.dimension is units.WATTS and value < 50:
        return "dBm"
    scales = usual.dimension.units
    return min(scales, key=lambda unit: abs(math.log(value * scales[unit] / usual.typical)))


def describe(key: str, value: float) -> str:
    dimension = USUAL[key].dimension
    if dimension is units.SECONDS:  # Minutes would hide the number that was written.
        return f"{value:g} s"
    text = units.format_quantity(value, dimension)
    return f"{text} cycles" if dimension is units.CYCLES else text
