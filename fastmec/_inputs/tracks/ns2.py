"""ns-2 movement files: orders to head for a destination at a speed, turned into positions."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.tracks.types import LATEST_SECONDS, Tracks, in_seconds
from fastmec._scenario import limits

MARK = re.compile(r"^\s*\$(node_\s*\(|ns_?\s+at\s|god_\s)", re.M)
# In three dimensions BonnMotion writes `setdest x y z speed`.
_ORDER = re.compile(
    r"(?:\$ns_?\s+at\s+(\S+)\s+[\"\u201c{]?\s*)?\\?\$node_\s*\(\s*([^\s)]+)\s*\)\s+"
    r"(?:set\s+([XYZ])_|setdest\s+(\S+)\s+(\S+)(?:\s+([-\d.eE]+))??)"
    r"\s+([^\s\";\u201d}]+)[\s\";\u201d}]*"
)

Point = tuple[float, float, float]  # seconds, x, y


class _Order(NamedTuple):
    time: float  # -1 for where a node starts
    x: float | None
    y: float | None
    z: float | None  # It is only for how long a leg takes.
    speed: float | None  # None for a jump


def read_ns2(path: Path, text: str) -> Tracks:
    """Every node is there from time 0 until the last of them stops, as in ns-2."""
    orders: dict[str, list[_Order]] = defaultdict(list)
    for number, written in enumerate(text.split("\n"), start=1):
        if "$node_" in (line := written.partition("#")[0].strip()):
            node, order = _parse(f"{path}, line {number}", line)
            orders[node].append(order)
    if not orders:
        raise InputError(f"{path} looks like an ns-2 file, but places no node")
    paths = {node: _follow(path, node, each) for node, each in orders.items()}
    end = max(points[-1][0] for points in paths.values())
    for points in paths.values():
        if points[-1][0] < end:
            points.append((end, *points[-1][1:]))
    users = pl.Series([node for node, points in paths.items() for _ in points])
    time, x, y = np.array([point for points in paths.values() for point in points]).T
    return Tracks(users, in_seconds(time), {"x": x, "y": y}, np.ones(len(x), np.bool_))


def _parse(where: str, line: str) -> tuple[str, _Order]:
    if (match := _ORDER.fullmatch(line)) is None:
        problem = "is neither `set X_` nor `setdest x y speed`; mend it, or put a # before it"
        raise InputError(f"{where}: {line!r:.80} {problem}")

    def value(text: str, what: str, least: float, most: float) -> float:
        with suppress(ValueError):
            if least <= float(text) <= most:
                return float(text)
        raise InputError(f"{where}: {text!r:.40} is no {what} from {least:g} to {most:g}")

    def metres(text: str) -> float:
        return value(text, "coordinate", limits.COORDINATE.least, limits.COORDINATE.most)

    at, node, axis, x, y, z, last = match.groups()
    time = -1.0 if at is None else value(at, "time", 0, LATEST_SECONDS)
    if axis is None:
        speed = value(last, "speed", 0, 1e9)
        return node, _Order(max(time, 0.0), metres(x), metres(y), metres(z) if z else None, speed)
    x, y, z = (metres(last) if axis == each else None for each in "XYZ")
    return node, _Order(time, x, y, z, None)


def _follow(path: Path, node: str, orders: list[_Order]) -> list[Point]:
    """A new order ends the one before it, wherever the node has got to."""
    points: list[Point] = [(0.0, math.nan, math.nan)]
    height = 0.0
    for order in sorted(orders, key=lambda order: order.time):
        climb, height = (0.0, height) if order.z is None else (order.z - height, order.z)
        if order.x is None and order.y is None:
            continue
        now = max(order.time, 0.0)
        _, x, y = _stop(points, now)
        to_x, to_y = x if order.x is None else order.x, y if order.y is None else order.y
        if math.isnan(x + y):
            if order.speed is not None:
                break
            points = [(now, to_x, to_y)]
        elif order.speed is None:
            points.append((now, to_x, to_y))
        elif order.speed > 0:
            arrival = now + math.hypot(to_x - x, to_y - y, climb) / order.speed
            points.append((arrival, to_x, to_y))
    if math.isnan(sum(points[0])):
        raise InputError(f"{path}: node {node} does not start anywhere; it needs set X_ and set Y_")
    if points[-1][0] > LATEST_SECONDS:
        _stop(points, LATEST_SECONDS)
    return points


def _stop(points: list[Point], now: float) -> Point:
    """End the path at `now`."""
    end, x, y = points[-1]
    if end > now:
        points.pop()
        start, from_x, from_y = points[-1]
        share = (now - start) / (end - start)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    if points[-1][0] < now:
        points.append((now, x, y))
    return points[-1]
