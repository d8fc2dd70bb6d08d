"""Opens a file of any form as rows under headers."""

import json
import re
from contextlib import suppress
from importlib.util import find_spec

from fastmec._errors import InputError, missing_extra
from fastmec._scenario.tables import FileSettings, TraceSettings
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.encoding import to_utf8
from fastmec._tables.layout import Known, find_layout, list_layout
from fastmec._tables.source import unread
from fastmec._tables.spreadsheet import is_workbook, sheet_as_csv
from fastmec._tables.typed import TypedRows, open_json, open_parquet

_KML_OR_GPX = re.compile(rb"(?:<!--.*?-->|<[?!][^>]*>|\s)*+<(kml|gpx)\b[^>]*>", re.S)
# An object on each line is JSON Lines, whatever the objects hold.
_GEOJSON = re.compile(rb'(?s)(\s*(//|```)[^\n]*)?\s*\{(?!.*?\} *\n\s*+\{).*?"FeatureCollection"')
# An object of many lines, one of columns as pandas writes by default, or a list of lists.
_OTHER_JSON = re.compile(rb'\s*(\{[^\n]*\n\s*[^\s{]|\{"[^"]*":\{"0":|\[\s*[^\s{])')


def open_rows(
    data: bytes, settings: FileSettings, known: Known, as_released: bool = False
) -> tuple[DelimitedText | TypedRows, str | None]:
    """The rows, and their code page if it had to be guessed."""
    path, kind, delimiter, guess = settings.file, settings.table, settings.delimiter, None
    assert path is not None
    if data.startswith(b"PAR1"):
        return open_parquet(data, path), None
    if is_workbook(data):
        data, delimiter = sheet_as_csv(data, settings), ","
    else:
        if not (is_binary := data.startswith((b"PK\x03\x04", b"SQLite format"))):
            data, guess = to_utf8(data, settings)
        is_geojson = not as_released and _GEOJSON.match(data)
        if (root := _KML_OR_GPX.match(data)) or is_binary or is_geojson:
            if not find_spec("pyogrio"):
                raise missing_extra(f"reading the geographic file {path}", "geo")
            from fastmec._tables.geography import read_points

            body, tag = (data[root.end() :], root[1].decode()) if root else (data, None)
            return TypedRows(read_points(body, tag, settings).lazy(), path, "points"), guess
        if not as_released and (form := _other_form(data)):
            raise unread(path, form)
        if re.match(rb'\s*(\[\s*)?\{\s*"', data):
            return open_json(data, path), guess
    data, layout = find_layout(data, delimiter, settings.header_line, known)
    if layout is None:
        below = f" from line {settings.header_line}; lower {kind}.header_line"
        raise InputError(f"{path} is empty{below if settings.header_line else ''}")
    may_be_list = isinstance(settings, TraceSettings) and settings.requests_per_slot
    if may_be_list and settings.header_line is None and not layout.is_access_log:
        layout = list_layout(data, layout, known)
    return DelimitedText(data, layout, settings.on_bad == "skip"), guess


def _other_form(text: bytes) -> str | None:
    if re.match(rb"(?s)\s*<(\?xml|.*</\w+>\s*\Z)", text[:99] + text[-99:]):
        return "a web page" if b"<html" in text[:999].lower() else "XML"
    with suppress(ValueError, RecursionError):
        if _OTHER_JSON.match(text) and json.loads(text):
            return "valid JSON, but not a list of objects"
    return None
