"""A workbook's sheet as CSV, so that it is read by the same rules as any other table."""

import csv
import datetime
import io
import zipfile
from pathlib import Path

from fastmec._errors import InputError, unknown, warn
from fastmec._scenario.tables import FileSettings


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        return bool({"[Content_Types].xml", "mimetype"} & set(names))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def sheet_as_csv(data: bytes, path: Path, settings: FileSettings, key: str) -> bytes:
    """A line for each row of the sheet. `key` is the setting that chooses the sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if settings.sheet is None:
            names = [name for name in names if book.get_sheet_by_name(name).height] or names
        elif settings.sheet not in names:
            raise InputError(f"{path}: {key}: {unknown('sheet', settings.sheet, names)}")
        rows = book.get_sheet_by_name(settings.sheet or names[0]).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"cannot read {path} as a spreadsheet ({error}); save it as CSV") from None
    if settings.sheet is None and len(names) > 1:
        warn(f"{path.name}: reads the sheet {names[0]!r}; for {names[1]!r}, set {key}")
    out, mark = io.StringIO(), settings.decimal or "."
    csv.writer(out, lineterminator="\n").writerows([_text(c, mark) for c in row] for row in rows)
    return out.getvalue().encode()


def _text(cell: object, decimal_mark: str) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal_mark)
    return " ".join(str(cell).splitlines())
