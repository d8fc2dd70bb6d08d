"""SUMO's floating car data (--fcd-output): every vehicle's and person's position at each step."""

import math
import re
from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.positions import ROLES, look_like_degrees
from fastmec._inputs.tracks.types import LATEST_SECONDS, Tracks, in_seconds
from fastmec._tables.source import OWN_LOADING

MARK = re.compile(r"\A(?!.*<(kml|gpx)\b)\s*<[?!a-zA-Z]", re.S)
_GEO = re.compile(rb'<fcd-output\.geo\s+value="true"')  # in the settings that SUMO writes on top
_LONGEST_TAG_BYTES = 2**22


def read_sumo(path: Path, data: bytes, degrees: bool) -> Tracks:
    """`data` is UTF-8. x and y are degrees if the file, their look or `degrees` says so."""
    parser, numbers = expat.ParserCreate("utf-8"), dict[str, int]()
    users, rows, now = array("q"), array("d"), math.nan
    blank_lines = data[: len(data) - len(text := data.lstrip())].count(b"\n")

    def read_element(tag: str, values: dict[str, str]) -> None:
        nonlocal now
        try:
            if tag == "timestep":
                now = _seconds(values["time"])
            elif tag in ("vehicle", "person") and not math.isnan(now):
                line = parser.CurrentLineNumber + blank_lines
                rows.extend((now, float(values["x"]), float(values["y"]), line))
                users.append(numbers.setdefault(values["id"], len(numbers)))
        except (KeyError, ValueError) as error:
            problem = (
                f"has no {error}" if isinstance(error, KeyError) else f"has a bad number: {error}"
            )
            line = parser.CurrentLineNumber + blank_lines
            raise InputError(f"{path}, line {line}: this <{tag}> {problem}") from None

    parser.StartElementHandler = read_element
    try:
        # Expat takes quadratic time over one long tag, and cannot be interrupted meanwhile.
        for start in range(0, len(text), _LONGEST_TAG_BYTES):
            reached, piece = parser.CurrentByteIndex, text[start : start + _LONGEST_TAG_BYTES]
            parser.Parse(piece)
            if parser.CurrentByteIndex == reached and len(piece) == _LONGEST_TAG_BYTES:
                line = parser.CurrentLineNumber + blank_lines
                raise InputError(f"{path}, line {line}: this XML tag is megabytes long")
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno + blank_lines}: the XML is damaged or cut short "
            f"({expat.ErrorString(error.code)})"
        ) from None
    if not users:
        raise InputError(
            f"{path} is XML, but has no <timestep> with a <vehicle> or <person>; SUMO writes "
            f"those with --fcd-output. For other XML, {OWN_LOADING}"
        )
    time, x, y, lines = np.array(rows).reshape(-1, 4).T
    degrees = degrees or bool(_GEO.search(data, 0, 2**16)) or look_like_degrees(x, y)
    place = {"latitude": y, "longitude": x} if degrees else {"x": x, "y": y}
    ranges = {role.key: role.quantity for role in ROLES if role.quantity}
    for key, values in place.items():
        if (wrong := ~((ranges[key].least <= values) & (values <= ranges[key].most))).any():
            row = wrong.argmax()
            raise InputError(f"{path}, line {lines[row]:.0f}: {values[row]:g} is no {key}")
    return Tracks(pl.Series(list(numbers)).gather(np.array(users)), in_seconds(time), place)


def _seconds(text: str) -> float:
    """Plain, or as days:hours:minutes:seconds under --human-readable-time."""
    parts = reversed(text.split(":", 3))
    seconds = sum(
        float(part) * scale for part, scale in zip(parts, (1, 60, 3600, 86400), strict=False)
    )
    if not abs(seconds) <= LATEST_SECONDS:
        raise ValueError(f"{text!r:.40} is out of range")
    return seconds
