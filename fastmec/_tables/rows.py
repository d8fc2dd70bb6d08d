"""Opens a file of any form as rows under headers."""

import json
import re
from contextlib import suppress

from fastmec._errors import InputError
from fastmec._scenario.fields import Source
from fastmec._scenario.tables import FileSettings
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.encoding import to_utf8
from fastmec._tables.geography import KML_OR_GPX, is_geojson, read_points
from fastmec._tables.layout import Known, find_layout, list_layout
from fastmec._tables.source import unread
from fastmec._tables.spreadsheet import is_workbook, sheet_as_csv
from fastmec._tables.typed import TypedRows, is_json, open_json, open_parquet


def open_rows(
    data: bytes, path: Source, kind: str, settings: FileSettings, known: Known, may_be_list: bool
) -> tuple[DelimitedText | TypedRows, str | None]:
    """The rows, and their code page if it had to be guessed."""
    delimiter, guess = settings.delimiter, None
    if data.startswith(b"PAR1"):
        return open_parquet(data, path), None
    if is_workbook(data):
        data = sheet_as_csv(data, path, settings.sheet, f"{kind}.sheet", settings.decimal or ".")
        delimiter = ","
    elif data.startswith((b"PK\x03\x04", b"SQLite format")):
        return TypedRows(read_points(data, settings).lazy(), path, "points", {}), None
    else:
        data, guess = to_utf8(data, path, settings.encoding, f"{kind}.encoding")
        if KML_OR_GPX.match(data) or is_geojson(data):
            return TypedRows(read_points(data, settings).lazy(), path, "points", {}), guess
        if form := _other_form(data):
            raise unread(path, form)
        if is_json(data):
            return open_json(data, path), guess
    data, layout = find_layout(data, delimiter, settings.header_line, known)
    if layout is None:
        below = f" from line {settings.header_line}; lower {kind}.header_line"
        raise InputError(f"{path} is empty{below if settings.header_line else ''}")
    if may_be_list and settings.header_line is None and not layout.is_access_log:
        layout = list_layout(data, layout, known)
    return DelimitedText(data, layout, settings.on_bad == "skip"), guess


def _other_form(text: bytes) -> str | None:
    if re.match(rb"\s*<", text) and re.search(rb"\A\s*<\?xml|</\w+>\s*\Z", text[:99] + text[-99:]):
        return "a web page" if b"<html" in text[:999].lower() else "XML"
    # An object on one line is a row of JSON Lines.
    if re.match(rb"\s*(\{[^\n]*\n\s*[^\s{]|\[\s*[^\s{])", text):
        with suppress(ValueError, RecursionError):
            json.loads(text)
            return "valid JSON, but not a list of objects"
    return None
