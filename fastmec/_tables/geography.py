"""A geographic file as rows: each point's properties, and its longitude and latitude.

GDAL chooses a driver by a file's contents, and some contents make it open URLs or other paths.
So it is given only a copy, in a folder of its own, that is cleared of them.
"""

import io
import json
import re
import sqlite3
import tempfile
import warnings
import zipfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyogrio

from fastmec._errors import InputError
from fastmec._scenario.frame_copy import from_arrays, with_points
from fastmec._scenario.tables import FileSettings
from fastmec._tables.source import unread
from fastmec._tables.spreadsheet import check_sheet

_PADDING = b" " * 2**14  # more than any driver looks at to tell whether a file is its own
_NAMES_A_FILE = re.compile(r'(init|grids|file|model)\s*(=(?!@null)|[\[("])', re.I)
_POINT_BYTES = 21, 30  # in WKB, of a point and of a multipoint of one
_TO_WGS_84 = {"driver": "GeoJSONSeq", "geometry_type": "Unknown", "COORDINATE_PRECISION": 10}


def read_points(data: bytes, xml_root: str | None, settings: FileSettings) -> pl.DataFrame:
    """`data` is a zipped shapefile, a GeoPackage, GeoJSON, or what follows KML's or GPX's root."""
    if xml_root == "kml" and settings.table == "movement" and b"<gx:coord" in data:
        return _kml_tracks(data.decode(), settings)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            copy, crs = _cleared_copy(data, xml_root, Path(folder), settings)
            layers = _layers(copy, settings)
            options = {"force_2d": True, "datetime_as_string": True}
            encoding = settings.encoding if copy.endswith(".zip") else None
            layer = settings.sheet if settings.sheet in layers else next(iter(layers), 0)
            about, _, shapes, fields = pyogrio.raw.read(copy, layer, encoding, **options)
        except (RuntimeError, json.JSONDecodeError, UnicodeError, sqlite3.Error) as error:
            why = str(error).replace(folder, "").partition("; It might help")[0][:200]
            raise InputError(f"cannot read {settings.file}; it may be damaged ({why})") from None
        places, in_degrees = _coordinates(shapes, crs or about["crs"], settings)
    check_sheet(layers, "layer", settings)
    # KML says how to draw a point, and the name of a point of a track is not its user's.
    idle = "tessellate", "extrude", "visibility", "name" if layer == "track_points" else None
    columns = from_arrays(dict(zip(about["fields"], fields, strict=True)))
    rows = pl.DataFrame([each for each in columns if each.count() and each.name not in idle])
    return with_points(rows, places[:, 0], places[:, 1], in_degrees)


def _kml_tracks(text: str, settings: FileSettings) -> pl.DataFrame:
    """GDAL reads a gx:Track as a line, without its times. Each `when` has its `gx:coord`."""
    tracks = "".join(re.findall(r"(?s)<gx:Track\b.*?</gx:Track>", text))
    times = re.findall(r"<when>([^<]*)", tracks)
    places = re.findall(r"<gx:coord\b[^>]*>\s*([^\s<]*)\s*([^\s<]*)", tracks)
    if len(times) != len(places) or "</kml>" not in text:
        raise InputError(f"{settings.file} is cut short, or a track lacks a <when> or a <gx:coord>")
    rows = [(time, *place) for time, place in zip(times, places, strict=True)]
    return pl.DataFrame(rows, ["time", "longitude", "latitude"], orient="row")


def _cleared_copy(
    data: bytes, xml_root: str | None, folder: Path, settings: FileSettings
) -> tuple[str, str | None]:
    """The copy's name for GDAL, and any coordinate system that was taken out of it."""
    systems: list[Any] = []

    def without_crs(members: dict[str, Any]) -> dict[str, Any]:
        keys = [key for key in members if key[:3].lower() == "crs" and type(members[key]) is dict]
        systems.extend(str(members.pop(key).get("properties")) for key in keys)
        # GDAL would silently leave out a feature whose type is misspelled.
        is_feature = {"geometry", "properties"} <= {*members}
        return members | {"type": "Feature"} if is_feature else members

    if xml_root:
        if xml_root == "kml" and settings.sheet is None:  # Its folders become one layer.
            data = b"<Document>" + re.sub(rb"</?(Folder|Document)\b[^<>]*>", b"", data)
            data = data.replace(b"</kml>", b"</Document></kml>")
        copy = folder / f"points.{xml_root}"
        copy.write_bytes(f"<{xml_root}>".encode() + _PADDING + data)
    elif data.startswith(b"PK"):
        (copy := folder / "points.shp.zip").write_bytes(data)
        with suppress(KeyError):
            systems = [zipfile.ZipFile(io.BytesIO(data)).read("points.prj")]
    elif data.startswith(b"SQLite"):
        (copy := folder / "points.gpkg").write_bytes(data)
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.execute("PRAGMA writable_schema = ON")  # Views and virtual tables go.
            database.execute("DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %'")
            systems = list(database.execute("SELECT * FROM gpkg_spatial_ref_sys"))
    else:
        copy = folder / "points.json"
        copy.write_text(json.dumps(json.loads(data, object_hook=without_crs)))
        code = re.search(r"(?i)CRS:?84|EPSG\D.*?(\d{4,6})'", systems[0] if systems else "CRS84")
        if len(set(systems)) > 1 or not code:
            raise _unknown_system(settings, " or ".join(dict.fromkeys(systems)))
        return f"GeoJSON:{copy}", f"EPSG:{code[1] or 4326}"
    if _NAMES_A_FILE.search(re.sub(r"\\[nrtfv]", " ", repr(systems))):
        raise _unknown_system(settings, "one that names another file")
    return str(copy), None


def _layers(copy: str, settings: FileSettings) -> list[str]:
    """Those that may have points, with the one to read by default first."""
    names = [name for name, kind in pyogrio.list_layers(copy) if re.search("Point|Unk", kind or "")]
    names = [name for name in names if len(pyogrio.raw.read(copy, name, max_features=1)[2])]
    return sorted(names, key=lambda name: (name, settings.table) != ("track_points", "movement"))


def _coordinates(shapes: Any, crs: str | None, settings: FileSettings) -> tuple[np.ndarray, bool]:
    """East and north, NaN for any shape but a point; and whether they are degrees of WGS 84."""
    is_point = [len(each or b"") in _POINT_BYTES for each in (() if shapes is None else shapes)]
    if not any(is_point):
        raise unread(settings.file, "a geographic file with no points that can be read")
    shapes, places = shapes[is_point], np.full((len(is_point), 2), np.nan)
    in_degrees = crs is not None and not re.match(r'LOCAL_CS.*UNIT\["met', crs, re.I)
    if in_degrees and crs != "EPSG:4326":
        try:
            pyogrio.raw.write(converted := io.BytesIO(), shapes, [], [], crs=crs, **_TO_WGS_84)
            shapes = pyogrio.raw.read(converted.getvalue())[2]
        except RuntimeError:
            raise _unknown_system(settings, str(crs)) from None
    places[is_point] = np.frombuffer(b"".join(each[-16:] for each in shapes), "<f8").reshape(-1, 2)
    return places, in_degrees


def _unknown_system(settings: FileSettings, system: str) -> InputError:
    problem = f"its coordinate system, {system:.80}, cannot be turned into degrees"
    return InputError(f"{settings.file}: {problem}; save it in WGS 84 (EPSG:4326)")
