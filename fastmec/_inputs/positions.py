"""Columns of positions, and the one plane on which all of a scenario's files place things."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import limits
from fastmec._scenario.tables import FileSettings
from fastmec._tables.columns import UNUSED, Role
from fastmec._tables.quantities import blank_cells
from fastmec._tables.table import Table

Placement = tuple[str, ...]  # the columns that give a position
Placements = Sequence[Placement]  # those to choose from, the preferred first
Place = dict[str, Floats]  # the values of a position's columns

FAR = 35_000  # metres; beyond any ordinary cell
METRES: Placement = "x", "y"
DEGREES: Placement = "latitude", "longitude"
_AXIS = "pos{0} {0}pos position{0} {0}position {0}coord {0}coordinate loc{0}"
ROLES = (
    Role("x", f"{_AXIS.format('x')} easting", "east vehiclex", limits.COORDINATE),
    Role("y", f"{_AXIS.format('y')} northing", "north vehicley", limits.COORDINATE),
    Role("latitude", "lat 纬度", "", limits.LATITUDE),
    Role("longitude", "lon lng long 经度", "", limits.LONGITUDE),
)
_EARTH_RADIUS = 6_371_008.8  # the mean, in metres


class Plane(NamedTuple):
    source: str  # the table that fixed it
    centre: tuple[float, float] = (0.0, 0.0)  # where a base station or a layout goes, in metres
    origin: tuple[float, float] | None = None  # the latitude and longitude of 0, 0, if in degrees

    @property
    def placements(self) -> tuple[Placement, Placement]:
        """Both kinds of position, with the plane's own first."""
        return (METRES, DEGREES) if self.origin is None else (DEGREES, METRES)

    def distance(self, place: Place) -> Floats:
        """From the centre, or along the globe from the origin."""
        if self.origin is None:
            return np.hypot(place["x"] - self.centre[0], place["y"] - self.centre[1])
        return great_circle(place["latitude"], place["longitude"], *self.origin)

    def in_metres(self, settings: FileSettings, place: Place) -> tuple[Floats, Floats]:
        """East and north. Degrees keep their distance and bearing from the origin, on a sphere."""
        ours, theirs = (" and ".join(keys) for keys in (self.placements[0], place))
        if ours != theirs:
            path, kind = settings.file, settings.table
            raise InputError(
                f"{path} gives {theirs}, but the {self.source.replace('_', ' ')} gives {ours}, so "
                f"they cannot be matched. If a file has both kinds, name the columns to use, as "
                f"with {self.source}.{next(iter(place))} or {kind}.{self.placements[0][0]}"
            )
        if self.origin is None:
            return place["x"], place["y"]
        distance = self.distance(place)
        start, end = np.radians(self.origin[0]), np.radians(place["latitude"])
        turn = np.radians(place["longitude"] - self.origin[1])
        north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(turn)
        bearing = np.arctan2(np.cos(end) * np.sin(turn), north)
        return distance * np.sin(bearing), distance * np.cos(bearing)


def plane_around(source: str, place: Place) -> Plane:
    """Centred on the median position, which a few far ones do not move."""
    if "x" in place:
        return Plane(source, centre=(float(np.median(place["x"])), float(np.median(place["y"]))))
    # As directions, so that 179 and -179 degrees are neighbours.
    angle = np.radians(place["longitude"])
    longitude = np.degrees(np.arctan2(np.median(np.sin(angle)), np.median(np.cos(angle))))
    return Plane(source, origin=(float(np.median(place["latitude"])), float(longitude)))


def great_circle(
    latitude: Floats, longitude: Floats, from_latitude: float, from_longitude: float
) -> Floats:
    north = np.sin(np.radians(latitude - from_latitude) / 2)
    east = np.sin(np.radians(longitude - from_longitude) / 2)
    narrowing = np.cos(np.radians(latitude)) * np.cos(np.radians(from_latitude))
    haversine = np.clip(north**2 + narrowing * east**2, 0, 1)
    return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine)))


def choose(table: Table, options: Placements, required: bool = False) -> Placement:
    """The columns that give positions: those that the settings point to, else the first found."""
    given = {key.removeprefix("base_") for key, name in table.settings if name and name != UNUSED}
    asked_for = [keys for keys in options if set(keys) & given]
    begun = [keys for keys in options if set(keys) & table.headers.keys()]
    whole = [keys for keys in begun if set(keys) <= table.headers.keys()]
    placement = (asked_for or whole or begun or [()])[0]
    if required and not placement:
        raise table.column_error(
            f"no columns are plainly the position; set {table.kind}.x and .y, or "
            f"{table.kind}.latitude and .longitude"
        )
    table.require(placement)
    if len(whole) > 1 and not asked_for:
        used, other = (" and ".join(repr(table.headers[key]) for key in keys) for keys in whole[:2])
        key, rival = whole[0][0], whole[1][0]
        table.warn(
            f"uses {used}, and not {other}; to choose, set {table.kind}.{key} = "
            f'"{table.headers[key]}" or {table.kind}.{rival} = "{table.headers[rival]}"'
        )
    return placement


def check(table: Table, place: Place) -> None:
    """Rejects half a position, and warns of metres that are probably degrees."""
    (first, along), (second, across) = place.items()
    for key, other, half in (first, second, along), (second, first, across):
        alone = ~np.isnan(half) & np.isnan(along + across)
        table.reject(blank_cells(table, other) & pl.Series(alone), key, f"has no {other} beside it")
        half[alone] = np.nan
    if "x" in place and not table.unit("x") and look_like_degrees(along, across):
        table.warn(
            "x and y are read as metres, and so all lie within a few metres; if they are degrees, "
            f"set {table.kind}.longitude={table.headers['x']} and "
            f"{table.kind}.latitude={table.headers['y']}"
        )


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """Whether they fit on a globe, lie close together and have a needless precision for metres."""
    x, y = x[~np.isnan(x)], y[~np.isnan(y)]
    if not len(x) or np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return False
    return bool(0 < max(np.ptp(x), np.ptp(y)) < 3 and np.mean(x != x.round(2)) > 0.5)
