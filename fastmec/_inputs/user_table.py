"""A user table: where each user is, and optionally its transmit power and CPU."""

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.attributes import Attributes, arrange, read_values
from fastmec._inputs.trace import USER_HEADERS
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits, units
from fastmec._scenario.fields import Quantity
from fastmec._scenario.tables import UserTableSettings
from fastmec._tables.columns import Role, listing
from fastmec._tables.table import Report, Table

_EARTH_RADIUS = 6_371_008.8  # the mean, in metres
_FAR = 35_000  # metres; beyond any ordinary cell
_ROLES = (
    Role("name", f"{USER_HEADERS} 名称", "id device account vehicle host label"),
    Role(
        "x", "posx xpos positionx xposition xcoord xcoordinate locx easting", "east", units.METRES
    ),
    Role(
        "y", "posy ypos positiony yposition ycoord ycoordinate locy northing", "north", units.METRES
    ),
    Role("distance", "dist distancetobs 距离", "d r range radius", units.METRES),
    Role("latitude", "lat 纬度", "", units.DEGREES),
    Role("longitude", "lon lng long 经度", "", units.DEGREES),
    Role("tx_power", "power transmitpower transmissionpower ptx 功率", "tx", units.WATTS),
    Role("device_cpu", "cpu cpuspeed cpufreq cpufrequency localcpu 主频", "clock", units.HERTZ),
)
_PLACEMENTS = (
    {"distance": limits.DISTANCE},
    {"x": limits.COORDINATE, "y": limits.COORDINATE},
    {"latitude": limits.LATITUDE, "longitude": limits.LONGITUDE},
)
_EQUIPMENT = {"tx_power": limits.POWER, "device_cpu": limits.FREQUENCY}


def read_user_table(
    settings: UserTableSettings, wanted: pl.Series | None, report: Report
) -> Attributes:
    table = Table("user_table", settings, _ROLES, report)
    placement = _placement(table, settings)
    values = read_values(table, placement | _EQUIPMENT)
    if placement:
        values["distance"] = _distance(table, settings, {key: values.pop(key) for key in placement})
    return arrange(table, values, ("distance", *_EQUIPMENT), wanted, limits.MAX_USERS)


def _placement(table: Table, settings: UserTableSettings) -> dict[str, Quantity]:
    """The columns that place the users: those that the settings point to, else the plainest."""

    def asked_for(keys: dict[str, Quantity]) -> bool:
        return any(getattr(settings, key) or getattr(settings, f"base_{key}", 0) for key in keys)

    begun = [keys for keys in _PLACEMENTS if keys.keys() & table.headers.keys()]
    whole = [keys for keys in begun if keys.keys() <= table.headers.keys()]
    placement = (list(filter(asked_for, _PLACEMENTS)) or whole or begun or [{}])[0]
    for key in placement:
        if key not in table.headers:
            raise InputError(
                f"{table.path}: no column is plainly the {key}; set user_table.{key}; "
                + listing(table.all_headers)
            )
    return placement


def _distance(table: Table, settings: UserTableSettings, place: dict[str, Floats]) -> Floats:
    if len(place) == 2:
        (first, along), (second, across) = place.items()
        for key, other, half in (first, second, along), (second, first, across):
            alone = ~np.isnan(half) & np.isnan(along + across)
            table.refuse(pl.Series(alone), key, f"has no {other} beside it")
    if "x" in place:
        distance = np.hypot(place["x"] - settings.base_x, place["y"] - settings.base_y)
        table.note(f"the base station is at x = {settings.base_x:g} m, y = {settings.base_y:g} m")
    elif "latitude" in place:
        distance = _great_circle(table, settings, place["latitude"], place["longitude"])
    else:
        distance = place["distance"]
    known = distance[~np.isnan(distance)]
    if len(known):
        table.note(f"users are {known.min():,.0f} to {known.max():,.0f} m from the base station")
        if near := np.count_nonzero(known < 1):
            table.note(f"users nearer than 1 m count as 1 m away: {near:,}")
        if np.median(known) > _FAR:
            table.warn(
                f"half the users are over {np.median(known) / 1000:,.0f} km away; check the units "
                "and the base station's position (the user_table.base_ keys)"
            )
    return np.maximum(distance, 1)


def _great_circle(
    table: Table, settings: UserTableSettings, latitude: Floats, longitude: Floats
) -> Floats:
    if settings.base_latitude is None or settings.base_longitude is None:
        raise InputError(
            f"{table.path} places users by latitude and longitude; set user_table.base_latitude "
            "and user_table.base_longitude to the base station's"
        )
    north = np.sin(np.radians(latitude - settings.base_latitude) / 2)
    east = np.sin(np.radians(longitude - settings.base_longitude) / 2)
    narrowing = np.cos(np.radians(latitude)) * np.cos(np.radians(settings.base_latitude))
    haversine = np.clip(north**2 + narrowing * east**2, 0, 1)
    distance: Floats = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
    return distance
