"""Opens a file of any form as rows under headers."""

from fastmec._errors import InputError
from fastmec._scenario.fields import Source
from fastmec._scenario.tables import FileSettings
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.encoding import to_utf8
from fastmec._tables.layout import Known, find_layout, list_layout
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
    else:
        data, guess = to_utf8(data, path, settings.encoding, f"{kind}.encoding")
        if is_json(data):
            return open_json(data, path), guess
    data, layout = find_layout(data, delimiter, settings.header_line, known)
    if layout is None:
        below = f" from line {settings.header_line}; lower {kind}.header_line"
        raise InputError(f"{path} is empty{below if settings.header_line else ''}")
    if may_be_list and settings.header_line is None and not layout.is_access_log:
        layout = list_layout(data, layout, known)
    return DelimitedText(data, layout, settings.on_bad == "skip"), guess
