"""What a sweep varies, from `--vary` texts, study files or Python."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastmec._errors import InputError, argument
from fastmec._plugins import OWNERS, is_parameter, parameter_value
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity, quantity_of, reader_of
from fastmec._scenario.frames import copied_if_frame, is_data_frame
from fastmec._scenario.load import parse_settings
from fastmec._scenario.model import FILE_TABLES, KEYS, flatten, is_share
from fastmec._storage.sweep_table import Axis, is_number

MAX_POINTS = 100_000
_SPACINGS: dict[str, Any] = {"log": np.geomspace, "linear": np.linspace}
_UNITS = {
    units.BYTES: "B",
    units.SECONDS: "s",
    units.HERTZ: "Hz",
    units.WATTS: "W",
    units.METRES: "m",
    units.CYCLES: "cycles",
    units.BIT_RATE: "bit/s",
    units.PRICE: "J/B",
    units.CYCLES_PER_BIT: "cycles/bit",
    units.NOISE_DENSITY: "W/Hz",
    units.ARRIVAL_RATE: "1/s",
}

Vary = Mapping[Any, Any]  # {key: values}, or {(key, key): [(value, value), ...]}


def parse_vary(texts: Iterable[str]) -> Vary:
    """`users=10,20`, `users=log:10:1e6:6` or `users:channels=10:5,20:10`, as `sweep` takes them."""
    vary: dict[Any, Any] = {}
    for text in texts:
        names, equals, written = (part.strip() for part in text.partition("="))
        if not (names and equals and written):
            raise InputError(f"--vary takes KEY=V1,V2,... such as users=10,20,50, not {text!r}")
        keys = tuple(_checked_key(name.strip()) for name in names.split(":"))
        if keys in vary:
            raise InputError(f"{names} is varied twice")
        spacing, *limits = written.split(":")
        if len(keys) == 1 and spacing in _SPACINGS and limits:
            if len(limits) != 3:
                raise InputError(f"write {names}={spacing}:FROM:TO:POINTS, not {written!r}")
            keys = (_size_or_share(keys[0], limits[:2]),)
            values = _spaced(keys[0], {spacing: limits[:2], "points": limits[2]})
            vary[keys] = [[value] for value in values]
            continue
        items = _split(written, ",")
        rows = [_split(item, ":") if len(keys) > 1 else [item] for item in items]
        if any(len(row) != len(keys) or "" in row for row in rows):
            raise InputError(f"--vary {text}: each point needs {len(keys)} value(s), none empty")
        for key, column in zip(keys, zip(*rows, strict=True), strict=True):
            _refuse_a_shared_unit(key, column)
        vary[keys] = [[_value(*pair) for pair in zip(keys, row, strict=True)] for row in rows]
    return vary


def read_axes(vary: Vary) -> list[Axis]:
    """One axis for each entry. Tables, such as `learner`, may be nested or dotted."""
    if not isinstance(vary, Mapping):
        raise InputError(f'vary takes keys with values, as in {{"users": [10, 20]}}, not {vary!r}')
    axes = []
    for keys, values in _dotted(vary).items():
        if isinstance(keys, str):
            axes.append(read_together({keys: values}))
            continue
        names = ", ".join(map(str, keys))
        rows = [_listed(names, row) for row in _listed(names, values)]
        if any(len(row) != len(keys) for row in rows) or len(set(keys)) < len(keys):
            raise InputError(f"{names}: each point needs one value for each of these keys, once")
        axes.append(read_together(dict(zip(keys, zip(*rows, strict=True), strict=True))))
    return axes


def read_together(columns: Mapping[str, Any]) -> Axis:
    """The one axis along which all these keys move."""
    axis = {}
    for name, values in _dotted(columns).items():
        key = _checked_key(name)
        values = values if isinstance(values, Mapping) else _listed(key, values)
        key = _size_or_share(key, values)
        axis[key] = _spaced(key, values) if isinstance(values, Mapping) else values
    if len({len(values) for values in axis.values()}) != 1:
        counts = ", ".join(f"{key} has {len(values)}" for key, values in axis.items())
        raise InputError(f"keys that move together need as many values each: {counts or 'no keys'}")
    return axis


def units_of(key: str) -> str:
    quantity = None if is_parameter(key) else quantity_of(KEYS[key])
    return _UNITS.get(quantity.dimension, "1") if quantity else "1"


def _checked_key(name: str) -> str:
    if name in ("seed", "seeds"):
        raise InputError(
            f"every sweep varies the seed: use {argument('seeds', 5)}, and `seed` for the first"
        )
    if name in FILE_TABLES:
        return f"{name}.file"
    if not is_parameter(name):
        flatten({name: None})
    return name


def _size_or_share(key: str, values: Any) -> str:
    """An axis of shares is one of `cache_share`, since each seed's cache has another size."""
    if isinstance(values, Mapping):
        values = [end for name in _SPACINGS for end in units.split_list(values.get(name, []))]
    if key != "cache_size" or not any(map(is_share, values)):
        return key
    if not all(is_share(value) or value in (0, "0") for value in values):
        raise InputError("cache_size: vary either sizes or shares such as 10%, not both")
    return "cache_share"


def _dotted(vary: Vary, prefix: str = "") -> dict[Any, Any]:
    flat: dict[Any, Any] = {}
    for name, values in vary.items():
        key = name if isinstance(name, tuple) else f"{prefix}{name}"
        is_table = key in OWNERS or any(k.startswith(f"{key}.") for k in KEYS)
        if isinstance(values, Mapping) and is_table:
            flat |= _dotted(values, f"{key}.")
        else:
            flat[key] = values
    return flat


def _listed(key: str, values: Any) -> list[Any]:
    if is_data_frame(values):
        raise InputError(f"{key}: expected a list of values, such as [frame], not one DataFrame")
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"{key}: expected a list of values, not {values!r:.60}")
    if isinstance(values, range) and values[MAX_POINTS:]:
        raise InputError(f"{key}: a sweep may have at most {MAX_POINTS:,} points")
    listed = [
        os.fspath(v) if isinstance(v, os.PathLike) else copied_if_frame(v, key) for v in values
    ]
    if is_parameter(key):
        listed = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in listed]
    if not listed:
        raise InputError(f"{key}: the list of values is empty")
    return listed


def _spaced(key: str, spec: Mapping[str, Any]) -> list[Any]:
    """`{log = [10, 1e6], points = 6}`, or the same with `linear`."""
    spacing = next((name for name in _SPACINGS if set(spec) == {name, "points"}), None)
    if spacing is None or len(ends := _listed(key, spec[spacing])) != 2:
        raise InputError(f"{key}: write {{ log = [FROM, TO], points = N }}, or linear for log")
    first, last = (_end(key, end) for end in ends)
    try:
        points = int(Quantity(units.COUNT, 2, MAX_POINTS)(spec["points"]))
    except InputError as error:
        raise InputError(f"{key}: the number of points {error}") from None
    if not (is_number(first) and is_number(last)):
        raise InputError(f"{key}: FROM and TO must each be a single number")
    if spacing == "log" and min(first, last) <= 0:
        raise InputError(f"{key}: a log range needs positive ends")
    values = [float(f"{value:.12g}") for value in _SPACINGS[spacing](first, last, points)]
    whole = isinstance(first, int)
    if is_parameter(key):  # Nothing says that it is a count, so no value is rounded.
        whole = whole and isinstance(last, int) and all(value.is_integer() for value in values)
    # Rounding can make neighbours equal.
    return list(dict.fromkeys(map(round, values) if whole else values))


def _end(key: str, given: Any) -> Any:
    if is_parameter(key):
        return parameter_value(given) if isinstance(given, str) else given
    reader = reader_of(KEYS[key])
    if not isinstance(reader, Quantity):
        raise InputError(f"{key} is not a single number: list its values")
    try:
        return reader(given)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _split(text: str, mark: str) -> list[str]:
    """Split at each `mark` that is outside brackets and quotes."""
    items = [""]
    for piece in re.findall(r""""[^"]*"|'[^']*'|\[[^\]]*\]|\([^)]*\)|.""", text, re.DOTALL):
        if piece == mark:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items]


def _value(key: str, text: str) -> Any:
    return parameter_value(text) if is_parameter(key) else parse_settings([f"{key}={text}"])[key]


def _refuse_a_shared_unit(key: str, texts: Iterable[str]) -> None:
    """`1,2,4GB` would be one byte and two bytes, and `1,5 GB` may be one value."""
    *earlier, last = [text for text in texts if text.lower() not in ("unlimited", "none")] or [""]
    parts = units.split_quantity(last)
    if units_of(key) == "1" or not (parts and parts[2]):
        return
    for text in earlier:
        if is_number(value := _value(key, text)) and 0 < value < 1e4:
            raise InputError(
                f"{key}: {text} has no unit but {last} has. Give each value its unit, as in "
                f"{text}{parts[2]}, and write decimals with a point"
            )
