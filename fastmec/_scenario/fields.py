"""Pydantic validators for the kinds of value that settings take.

Use them as `Annotated[int, whole(1, 100)]`. Each accepts numbers and text, and refuses booleans.
"""

import datetime
import os
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    InstanceOf,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)
from pydantic.fields import FieldInfo

from fastmec._errors import InputError, unknown
from fastmec._scenario import units
from fastmec._scenario.frames import Frame, copied_if_frame, written_frame
from fastmec._scenario.units import Dimension

Source = Path | Frame  # where a table's rows come from

_SWITCHES = dict.fromkeys(["true", "yes", "on", "1"], True)
_SWITCHES |= dict.fromkeys(["false", "no", "off", "0"], False)


class SettingError(InputError):
    """A mistake in one setting. `key` lets a scenario file's reader point at its line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Settings(BaseModel):
    """A table of a scenario: immutable, and with no keys but its own."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


@dataclass(frozen=True)
class Quantity:
    """Reads one value into base units, within limits."""

    dimension: Dimension
    least: float
    most: float

    def __call__(self, value: object) -> float:
        return self.checked(units.parse_exact(value, self.dimension), value)

    def checked(self, exact: Decimal, written: object) -> float:
        number: float = float(exact) + 0.0  # never -0.0
        if self.dimension in (units.COUNT, units.BYTES) and abs(number) < 1e30:
            number = round(exact)
            # 0.1 GiB is rounded; 2.5 bytes is a forgotten unit.
            if number != exact and (self.dimension is units.COUNT or abs(number) < 100):
                hint = " of bytes (is a unit missing?)" if self.dimension is units.BYTES else ""
                raise InputError(f"must be a whole number{hint}, not {written!s:.60}")
        hint = "" if units.states_a_unit(written) else _unit_hint(number, self.dimension)
        if number <= 0 < self.least:
            raise InputError(f"must be positive, not {written!s:.60}{hint}")
        if not self.least <= number <= self.most:
            word, limit = ("least", self.least) if number < self.least else ("most", self.most)
            shown = limit if limit == 2**63 - 1 else units.format_quantity(limit, self.dimension)
            raise InputError(f"must be at {word} {shown}, not {written!s:.60}{hint}")
        return number


def _unit_hint(number: float, dimension: Dimension) -> str:
    """For a bare number that is out of range, and may be a level or a percentage."""
    if dimension is units.NOISE_DENSITY and number > 1:
        number = -number
    if number <= 0 and (level := units.LEVEL_UNITS.get(dimension)):
        return f'; for a level, write "{number:g} {level}"'
    if dimension is units.SHARE and 1 < number <= 100:
        return f'; for a percentage, write "{number:g}%"'
    return ""


@dataclass(frozen=True)
class Range:
    """Reads a pair (low, high), or one value that is both."""

    end: Quantity

    def __call__(self, value: object) -> tuple[float, float]:
        written = units.split_range(value)
        low, high = map(self.end, written)
        if low > high:
            raise InputError(f"the range is reversed: {written[0]} is more than {written[1]}")
        return low, high


class QuantityOrRange(Quantity):
    """Reads one value, or else a pair (low, high) whose ends differ."""

    def __call__(self, value: object) -> Any:
        try:
            exact = units.parse_exact(value, self.dimension)
        except InputError:
            if len(set(map(str, units.split_range(value)))) == 1 and isinstance(value, str):
                raise
            low, high = Range(Quantity(self.dimension, self.least, self.most))(value)
            return low if low == high else (low, high)
        return self.checked(exact, value)


class QuantityOrUnlimited(Quantity):
    """Reads None for no limit."""

    def __call__(self, value: object) -> Any:
        unlimited = str(value).strip().lower() in ("none", "unlimited", "inf", "")
        return None if unlimited else super().__call__(value)


class QuantityOrZero(Quantity):
    """Reads 0 too, though it lies below the limits."""

    def checked(self, exact: Decimal, written: object) -> float:
        return super().checked(exact, written) if exact else 0.0


def quantity(dimension: Dimension, least: float, most: float) -> BeforeValidator:
    return BeforeValidator(Quantity(dimension, least, most))


def number(least: float, most: float) -> BeforeValidator:
    return quantity(units.NUMBER, least, most)


def whole(least: int, most: int) -> BeforeValidator:
    return quantity(units.COUNT, least, most)


def wholes(least: int, most: int) -> BeforeValidator:
    """For a tuple of whole numbers, also written `64,64` or `512-256`."""

    def read(value: object) -> tuple[float, ...]:
        if isinstance(value, str):
            value = re.sub(r"(?<=\d)[-x](?=\d)", ",", value)
        return tuple(map(Quantity(units.COUNT, least, most), units.split_list(value)))

    return BeforeValidator(read)


def choice(*options: str) -> BeforeValidator:
    def read(value: object) -> str:
        if (name := str(value).strip().lower()) not in options:
            raise unknown("value", str(value), options)
        return name

    return BeforeValidator(read)


def read_switch(value: object) -> bool:
    if (word := str(value).strip().lower()) not in _SWITCHES:
        raise InputError(f"expected true or false, not {value!r:.60}")
    return _SWITCHES[word]


def read_text(value: object) -> str:
    """Text, also where TOML took it for a number or a date."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | datetime.date):
        raise InputError(f"expected text, not {value!r:.60}")
    if value == "":
        raise InputError("must not be empty")
    return str(value)


def _read_file(value: Any) -> Source:
    """A DataFrame's copy, or an absolute path.

    The disk is not touched: a stored scenario outlives its input files.
    """
    if isinstance(value := copied_if_frame(value), Frame):
        return value
    if not isinstance(value, os.PathLike | str | int | float | datetime.date):
        raise InputError(f"expected a path or a DataFrame, not a value of {type(value)}")
    text = os.fspath(value) if isinstance(value, os.PathLike) else read_text(value)
    if frame := written_frame(text):
        return frame
    if re.match(r"[A-Za-z][\w+.-]+://", text):
        raise InputError(f"only local files are read; download {text} first")
    if re.search(r"[\x00-\x1f\ud800-\udfff]", text):
        raise InputError(f"{text!r} has an unprintable character; write / between folders")
    return Path(os.path.expanduser(text)).absolute()


def _write_file(file: Source) -> str:
    return file.written() if isinstance(file, Frame) else str(file)


Switch = Annotated[bool, BeforeValidator(read_switch)]
Text = Annotated[str, BeforeValidator(read_text)]
File = Annotated[
    Path | InstanceOf[Frame],
    PlainValidator(_read_file),
    PlainSerializer(_write_file, when_used="json"),
    WithJsonSchema({"type": "string", "format": "path"}),
]


def reader_of(field: FieldInfo) -> Quantity | Range | None:
    """What the scenario reads this key with, if it is a number or a range."""
    waiting: list[Any] = [*field.metadata, field.annotation]
    for part in waiting:
        if isinstance(reader := getattr(part, "func", None), Quantity | Range):
            return reader
        waiting += get_args(part)
    return None


def quantity_of(field: FieldInfo) -> Quantity | None:
    """What the scenario reads this key's number with, or each end of its range."""
    reader = reader_of(field)
    return reader.end if isinstance(reader, Range) else reader
