"""The scenario's tables that name files of sites and of moving users."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from fastmec._scenario import limits
from fastmec._scenario.fields import File, Settings, Text, choice
from fastmec._scenario.tables import FileSettings, TimeSettings, size_unit_name


class PositionSettings(Settings):
    x: Text | None = None
    """The column of x, in metres."""
    y: Text | None = None
    """The column of y, in metres."""
    latitude: Text | None = None
    """The column of latitudes, in degrees."""
    longitude: Text | None = None
    """The column of longitudes, in degrees."""


class SiteTableSettings(PositionSettings, FileSettings):
    """Your own sites, one a row, placed by x and y or by latitude and longitude. They fix cells."""

    table = "site_table"

    name: Text | None = None
    """The column of names."""
    cache_size: Text | None = None
    """The column of cache sizes."""
    server_cpu: Text | None = None
    """The column of server speeds."""
    backhaul_rate: Text | None = None
    """The column of backhaul rates."""
    size_unit: Annotated[Text, AfterValidator(size_unit_name)] | None = None
    """The unit of cache sizes for which neither value nor header states one; by default B."""
    lowercase_b: Annotated[str, choice("bits", "bytes")] | None = None
    """What the b in Mb or Gb stands for: "bits" or "bytes"."""


class MovementSettings(PositionSettings, TimeSettings):
    """Recorded movement in place of `mobility`. Without a trace, it fixes users."""

    table = "movement"

    file: File | None = None
    """A table of times, users and positions, an ns-2 or SUMO FCD file, or a folder of such."""
    user: Text | None = None
    """The column of users; without one, a file is one user, named after it."""
    start: Text | None = None
    """The time of slot 0; by default the trace's start, or else the first row's."""
    end_time: Text | None = None
    """The column of times until which a user stays at its row's position, or "none"."""
    longest_gap: Annotated[float, BeforeValidator(limits.DURATION)] | None = None
    """A user is absent, and so idle, between rows further apart in time than this."""
    base_x: Annotated[float, BeforeValidator(limits.COORDINATE)] | None = None
    """The x of the base station, or of the middle of the layout; by default 0."""
    base_y: Annotated[float, BeforeValidator(limits.COORDINATE)] | None = None
    """The y of the base station, or of the middle of the layout; by default 0."""
    base_latitude: Annotated[float, BeforeValidator(limits.LATITUDE)] | None = None
    """The base station's latitude; by default that of the middle of the movement."""
    base_longitude: Annotated[float, BeforeValidator(limits.LONGITUDE)] | None = None
    """The base station's longitude; by default that of the middle of the movement."""
