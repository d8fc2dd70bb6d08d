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
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastmec._errors import InputError, missing_extra, unknown, warn
from fastmec._scenario.frame_copy import from_arrays, with_points
from fastmec._scenario.tables import FileSettings
from fastmec._tables.source import SHAPEFILE_PARTS, check_memory, unread, visible

KML_OR_GPX = re.compile(rb"(?:<!--.*?-->|<[?!][^>]*>|\s)*+<(kml|gpx)\b[^>]*>", re.S)
_PADDING = b" " * 2**14  # more than any driver looks at to tell whether a file is its own
_NAMES_A_FILE = re.compile(rb'(init|grids|file|model)\s*(=(?!@null)|[\[("])', re.I)
_POINT_BYTES = 21, 30  # in WKB, of a point and of a multipoint of one
_NO_DATA = "tessellate", "extrude", "visibility"  # how KML draws a point


def is_geojson(text: bytes) -> bool:
    """One collection of features. Objects on lines of their own are JSON Lines."""
    marked = re.search(rb'"type"\s*:\s*"FeatureCollection"', text[: 2**16] + text[-(2**16) :])
    return bool(marked and re.match(rb"\s*\{", text)) and not re.search(rb"\}\s*\n\s*\{", text)


def read_points(data: bytes, settings: FileSettings) -> pl.DataFrame:
    """`data` is a zipped shapefile, a GeoPackage, or GeoJSON, KML or GPX in UTF-8."""
    try:
        import pyogrio
    except ImportError:
        raise missing_extra(
            f"{settings.file} is a geographic file, and reading it", "geo"
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            copy, stated = _cleared_copy(data, Path(folder), settings)
            layers = _layers(pyogrio, copy, settings)
            options = {"encoding": settings.encoding} if copy.endswith(".shp") else {}
            about, _, shapes, fields = pyogrio.raw.read(
                copy, layer=layers[0], force_2d=True, datetime_as_string=True, **options
            )
            x, y, in_degrees = _coordinates(pyogrio, shapes, stated or about["crs"], settings)
        except InputError:
            raise
        except (RuntimeError, ValueError, sqlite3.Error, zipfile.BadZipFile) as error:
            why = str(error).replace(folder, "").partition("; It might help")[0][:200]
            raise InputError(f"cannot read {settings.file}; it may be damaged ({why})") from None
    if len(layers) > 1:
        remedy = f"for {layers[1]!r}, set {settings.table}.sheet"
        warn(f"{Path(str(settings.file)).name}: reads the layer {layers[0]!r}; {remedy}")
    columns = dict(zip(about["fields"], fields, strict=True))
    if layers[0] == "track_points":  # A point's name is not its user's.
        columns.pop("name", None)
    rows = from_arrays({name: each for name, each in columns.items() if name not in _NO_DATA})
    return with_points(pl.DataFrame([each for each in rows if each.count()]), x, y, in_degrees)


def _cleared_copy(data: bytes, folder: Path, settings: FileSettings) -> tuple[str, str | None]:
    """The copy's name for GDAL, and any coordinate system that was taken out of it."""
    definition, stated = b"", list[Any]()

    def without_crs(members: dict[str, Any]) -> dict[str, Any]:
        keys = [key for key in members if key[:3].lower() == "crs" and type(members[key]) is dict]
        stated.extend(members.pop(key) for key in keys)
        return members

    if data.startswith(b"PK"):
        archive, copy = zipfile.ZipFile(io.BytesIO(data)), folder / "points.shp"
        stem = next(
            name[:-3] for name in visible(archive.namelist()) if name[-4:].lower() == ".shp"
        )
        for part in archive.infolist():
            if (suffix := part.filename.removeprefix(stem).lower()) in SHAPEFILE_PARTS:
                check_memory(copy, part.file_size)
                copy.with_suffix(f".{suffix}").write_bytes(contents := archive.read(part))
                definition += contents if suffix == "prj" else b""
        if not (copy.read_bytes().startswith(b"\0\0'\n") and copy.with_suffix(".shx").exists()):
            raise InputError(
                f"{settings.file} needs a whole .shp, with its .shx and .dbf beside it"
            )
    elif data.startswith(b"SQLite"):
        (copy := folder / "points.gpkg").write_bytes(data)
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.execute("PRAGMA writable_schema = ON")  # Views and virtual tables go.
            database.execute("DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %'")
            definition = repr(list(database.execute("SELECT * FROM gpkg_spatial_ref_sys"))).encode()
    elif root := KML_OR_GPX.match(data):
        body, copy = data[root.end() :], folder / f"points.{root[1].decode()}"
        if root[1] == b"kml" and settings.sheet is None:  # Its folders become one layer.
            body = re.sub(rb"</?(Folder|Document)\b[^<>]*>", b"", body)
            body = b"<Document>" + body.replace(b"</kml>", b"</Document></kml>")
        copy.write_bytes(b"<%s>%s%s" % (root[1], _PADDING, body))
    else:
        copy = folder / "points.geojson"
        copy.write_text(json.dumps(json.loads(data, object_hook=without_crs)))
        names = {str(each.get("properties")) for each in stated} or {"CRS84"}
        code = re.search(r"(?i)CRS:?84|EPSG\D.*?(\d{4,6})'", " ".join(names))
        if len(names) > 1 or not code:
            raise _unknown_system(settings, " ".join(sorted(names)))
        return f"GeoJSON:{copy}", f"EPSG:{code[1] or 4326}"
    if _NAMES_A_FILE.search(definition):
        raise _unknown_system(settings, "one that names another file")
    return str(copy), None


def _layers(pyogrio: Any, copy: str, settings: FileSettings) -> list[str]:
    """Those to choose from, with the one to read first."""
    every = dict(pyogrio.list_layers(copy).tolist())
    if settings.sheet is not None:
        if settings.sheet not in every:
            problem = unknown("layer", settings.sheet, every)
            raise InputError(f"{settings.file}: {settings.table}.sheet: {problem}")
        return [settings.sheet]
    names = [name for name, shape in every.items() if re.search("Point|Unknown", shape or "")]
    names = [name for name in names if len(pyogrio.raw.read(copy, layer=name, max_features=1)[2])]
    if not names:
        raise unread(settings.file, "a geographic file with no points")
    return sorted(names, key=lambda name: (name, settings.table) != ("track_points", "movement"))


def _coordinates(
    pyogrio: Any, shapes: Any, crs: str | None, settings: FileSettings
) -> tuple[Any, Any, bool]:
    """East and north, NaN for any shape but a point; and whether they are degrees of WGS 84."""
    is_point = np.array([len(each or b"") in _POINT_BYTES for each in shapes if shapes is not None])
    if not is_point.any():
        raise unread(settings.file, "a geographic file with lines or areas, and no points")
    shapes, places = shapes[is_point], np.full((len(is_point), 2), np.nan)
    in_degrees = crs is not None and not re.match(r'LOCAL_CS.*UNIT\["met', crs, re.I)
    if in_degrees and crs != "EPSG:4326":
        # This driver writes only WGS 84, and so converts to it.
        options = {"driver": "GeoJSONSeq", "geometry_type": "Unknown", "COORDINATE_PRECISION": 10}
        try:
            pyogrio.raw.write(converted := io.BytesIO(), shapes, [], [], crs=crs, **options)
        except RuntimeError:
            raise _unknown_system(settings, str(crs)) from None
        shapes = pyogrio.raw.read(converted.getvalue())[2]
    places[is_point] = np.frombuffer(b"".join(each[-16:] for each in shapes), "<f8").reshape(-1, 2)
    return places[:, 0], places[:, 1], in_degrees


def _unknown_system(settings: FileSettings, system: str) -> InputError:
    return InputError(
        f"{settings.file}: its coordinate system, {system:.80}, cannot be turned into degrees; "
        "save it in WGS 84 (EPSG:4326)"
    )
