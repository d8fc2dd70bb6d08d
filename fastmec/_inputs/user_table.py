"""A user table: where each user is or its mean gain, and optionally its transmit power and CPU."""

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs import positions
from fastmec._inputs.attributes import CPU_HEADERS, Attributes, arrange, read_values
from fastmec._inputs.positions import DEGREES, METRES, Place, Plane
from fastmec._inputs.trace_columns import USER_HEADERS
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits
from fastmec._scenario.tables import UserTableSettings
from fastmec._tables.columns import Role
from fastmec._tables.table import Report, Table

_ROLES = (
    Role("name", f"{USER_HEADERS} 名称", "id device account vehicle host label"),
    *positions.ROLES,
    Role("distance", "dist distancetobs 距离", "d r range radius", limits.DISTANCE),
    Role("gain", "meangain channelgain pathgain avggain 增益", "", limits.GAIN),
    Role("path_loss", "meanpathloss attenuation 路径损耗", "pl loss", limits.PATH_LOSS),
    Role("tx_power", "power transmitpower transmissionpower ptx 功率", "tx", limits.POWER),
    Role("device_cpu", f"{CPU_HEADERS} localcpu", "clock", limits.FREQUENCY),
)
_DISTANCE = ("distance",)
_CHANNELS = ("gain",), ("path_loss",)
_LEAST_LOSS = 10  # dB; less is lost in the first few centimetres
_EQUIPMENT = "tx_power", "device_cpu"


def read_user_table(
    settings: UserTableSettings, wanted: pl.Series | None, plane: Plane | None, report: Report
) -> tuple[Attributes, Plane | None]:
    """The users, and the plane that they are on: `plane`, if another file has fixed one."""
    table = Table(settings, _ROLES, report)
    options = [_DISTANCE, METRES, DEGREES] if plane is None else [*plane.placements, _DISTANCE]
    options += _CHANNELS
    if table.roles["distance"].rank(table.headers.get("distance", "")) == 2:
        options.sort(key=lambda keys: keys == _DISTANCE)  # a `range` may be a coverage radius
    placement = positions.choose(table, options)
    values = read_values(table, placement + _EQUIPMENT)
    place = {key: values.pop(key) for key in placement}
    if placement in _CHANNELS:
        values["gain"] = place["gain"] if "gain" in place else _gain(table, place["path_loss"])
    elif placement == _DISTANCE:
        values["distance"] = _distances(table, place["distance"], describe=plane is None)
    elif placement:
        positions.check(table, place)
        if plane is None:
            plane = _around_base(table, settings, place)
            values["distance"] = _distances(table, plane.distance(place), describe=True)
        values["x"], values["y"] = plane.in_metres(settings, place)
    where = next((key for key in ("gain", "distance", "x") if key in values), "distance")
    return arrange(table, values, (where, *_EQUIPMENT), wanted), plane


def _gain(table: Table, loss: Floats) -> Floats:
    if (loss < _LEAST_LOSS).sum() > len(loss) / 2:
        header = table.headers["path_loss"]
        table.warn(
            f"{header!r} is read in dB, and is mostly under {_LEAST_LOSS}; if it is a ratio of "
            f'powers, set user_table.gain = "{header}"'
        )
    return 10 ** (-loss / 10)


def _around_base(table: Table, settings: UserTableSettings, place: Place) -> Plane:
    if "x" in place:
        table.note(f"the base station is at x = {settings.base_x:g} m, y = {settings.base_y:g} m")
        return Plane(table.kind, centre=(settings.base_x, settings.base_y))
    if settings.base_latitude is None or settings.base_longitude is None:
        raise InputError(
            f"{table.path} places users by latitude and longitude; set user_table.base_latitude "
            "and user_table.base_longitude to the base station's"
        )
    return Plane(table.kind, origin=(settings.base_latitude, settings.base_longitude))


def _distances(table: Table, distance: Floats, describe: bool) -> Floats:
    known = distance[~np.isnan(distance)]
    if describe and len(known):
        table.note(f"users are {known.min():,.0f} to {known.max():,.0f} m from the base station")
        if near := np.count_nonzero(known < 1):
            table.note(f"users nearer than 1 m count as 1 m away: {near:,}")
        if np.median(known) > positions.FAR:
            table.warn(
                f"half the users are over {np.median(known) / 1000:,.0f} km away; check the units "
                "and the base station's position (the user_table.base_ keys)"
            )
    return np.maximum(distance, 1)
