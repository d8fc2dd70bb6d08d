"""The scenario's tables that name the user's own files and say how to read them."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator, field_validator

from fastmec._errors import InputError
from fastmec._scenario import limits, units
from fastmec._scenario.fields import File, Settings, Source, Switch, Text, choice, whole
from fastmec._scenario.frames import Frame

_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}
_TIME_UNITS = "ns", "100ns", "us", "ms", "s", "min", "h", "d", "slot"


def _delimiter(text: str) -> str:
    mark = _MARKS.get(text.lower(), text)
    if len(mark) > 8 or set(mark) & set('"\r\n'):
        raise InputError(f'expected a mark such as ";" or "::", or "tab" or "space", not {text!r}')
    return mark


def _decimal_mark(text: str) -> str:
    if (mark := _MARKS.get(text.lower(), text)) not in (".", ","):
        raise InputError(f'expected "." or ",", not {text!r}')
    return mark


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; try utf-8, cp1252 or gb18030") from None
    return name


def size_unit_name(unit: str) -> str:
    if units.unit_scale(unit, units.BYTES) is None:
        raise InputError(f"expected a unit of size such as MB, not {unit!r}")
    return unit


class FileSettings(Settings):
    """What all kinds of file take. A key left unset is worked out from the file."""

    table: ClassVar[str]  # for messages

    file: File | None = None
    """A table or a geographic file, relative to the scenario file; from Python, a DataFrame too."""
    encoding: Annotated[Text, AfterValidator(_encoding)] | None = None
    """The text encoding, such as "cp1252" or "gb18030"."""
    delimiter: Annotated[Text, AfterValidator(_delimiter)] | None = None
    """What stands between the fields of a row."""
    decimal: Annotated[Text, AfterValidator(_decimal_mark)] | None = None
    """The decimal mark, "." or ","."""
    header_line: Annotated[int, whole(0, 10**6)] | None = None
    """The line with the column names; 0 if there is none, which names them "1", "2", ..."""
    sheet: Text | None = None
    """The sheet of a workbook, or the layer of a geographic file; by default its first."""
    on_bad: Annotated[str, choice("error", "skip")] = "error"
    """At a line or cell that cannot be read: end with an "error", or "skip" and count it."""

    @field_validator("file")
    @classmethod
    def _name_frame(cls, file: Source | None) -> Source | None:
        return Frame(file.sha256, file.parquet, cls.table) if isinstance(file, Frame) else file


class TimeSettings(FileSettings):
    """What files with a column of times take."""

    time: Text | None = None
    """The column of times."""
    window: Annotated[float, BeforeValidator(limits.DURATION)] | None = None
    """The stretch of the file that becomes one slot; by default slot_length."""
    time_unit: Annotated[str, choice(*_TIME_UNITS)] | None = None
    """What numeric times count: "ns", "100ns", "us", "ms", "s", "min", "h", "d" or "slot"."""
    date_order: Annotated[str, choice("dmy", "mdy", "ymd")] | None = None
    """How to read a date such as 01/02/24: "dmy", "mdy" or "ymd"."""
    time_format: Text | None = None
    """A strftime pattern, for times in an unusual spelling."""
    time_zone: Text | None = None
    """The zone of times that state none, such as "Europe/Paris"."""


class TraceSettings(TimeSettings):
    """Real requests in place of the Markov chain. They fix users, tasks and slots."""

    table = "trace"

    user: Text | None = None
    """The column of users. With "none", or if there is none, requests are spread over users."""
    task: Text | None = None
    """The column of tasks. With "none", each request's task is drawn from the scenario."""
    start: Text | None = None
    """Drop requests before this time."""
    end: Text | None = None
    """Drop requests at this time or later."""
    top_users: Annotated[int, whole(1, limits.MAX_USERS)] | None = None
    """Keep only this many of the busiest users."""
    top_tasks: Annotated[int, whole(1, limits.MAX_TASKS)] | None = None
    """Keep only this many of the busiest tasks."""
    drop_empty: Switch = False
    """Leave out the windows in which nobody makes a request."""
    keep_empty: Switch = False
    """Run a trace however many of its slots are empty."""
    requests_per_slot: Annotated[int, whole(1, limits.MAX_USERS)] | None = None
    """For a list with no times: each slot takes this many of its rows."""
    count: Text | None = None
    """The column that says how many requests a row stands for, or "none"."""
    software_size: Text | None = None
    """The column of software sizes, which is used only if named here."""
    size_unit: Annotated[Text, AfterValidator(size_unit_name)] | None = None
    """The unit of sizes for which neither the value nor the header states one; by default B."""
    lowercase_b: Annotated[str, choice("bits", "bytes")] | None = None
    """What the b in Mb or Gb stands for: "bits" or "bytes"."""
    input_size: Text | None = None
    """With queues, the column that gives each request its own input size, or "none"."""
    cycles: Text | None = None
    """With queues, the column that gives each request its own CPU cycles, or "none"."""
    deadline: Text | None = None
    """With queues, the column that gives each request its own deadline, or "none"."""


class TaskTableSettings(FileSettings):
    """Your own tasks, one a row. What the file leaves out is drawn from the scenario."""

    table = "task_table"

    name: Text | None = None
    """The column of names, which a trace's tasks are matched with."""
    input_size: Text | None = None
    """The column of input sizes."""
    software_size: Text | None = None
    """The column of software sizes."""
    cycles: Text | None = None
    """The column of CPU cycles."""
    deadline: Text | None = None
    """The column of deadlines, or "none"."""
    size_unit: Annotated[Text, AfterValidator(size_unit_name)] | None = None
    """The unit of sizes for which neither the value nor the header states one; by default B."""
    lowercase_b: Annotated[str, choice("bits", "bytes")] | None = None
    """What the b in Mb or Gb stands for: "bits" or "bytes"."""


class UserTableSettings(FileSettings):
    """Your own users, one a row, placed by x and y, by distance, or by latitude and longitude."""

    table = "user_table"

    name: Text | None = None
    """The column of names, which a trace's users are matched with."""
    x: Text | None = None
    """The column of x, in metres."""
    y: Text | None = None
    """The column of y, in metres."""
    distance: Text | None = None
    """The column of distances from the base station."""
    latitude: Text | None = None
    """The column of latitudes, in degrees."""
    longitude: Text | None = None
    """The column of longitudes, in degrees."""
    gain: Text | None = None
    """The column of mean channel gains, as ratios of power or in dB, in place of a position."""
    path_loss: Text | None = None
    """The column of path losses, in dB, in place of a position."""
    tx_power: Text | None = None
    """The column of transmit powers."""
    device_cpu: Text | None = None
    """The column of CPU speeds."""
    base_x: Annotated[float, BeforeValidator(limits.COORDINATE)] = 0.0
    """The base station's x."""
    base_y: Annotated[float, BeforeValidator(limits.COORDINATE)] = 0.0
    """The base station's y."""
    base_latitude: Annotated[float, BeforeValidator(limits.LATITUDE)] | None = None
    """The base station's latitude."""
    base_longitude: Annotated[float, BeforeValidator(limits.LONGITUDE)] | None = None
    """The base station's longitude."""
