"""A workbook's sheet as CSV, so that it is read by the same rules as any other table."""

import csv
import datetime
import io
import zipfile
from functools import partial

from fastmec._errors import InputError, unknown, warn
from fastmec._scenario.fields import Source
from fastmec._tables.unpacking import memory_limit, read_within


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        return bool({"[Content_Types].xml", "mimetype"} & set(names))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def sheet_as_csv(
    data: bytes, path: Source, sheet: str | None, key: str, decimal_mark: str
) -> bytes:
    """A line for each row of the sheet. `key` is the setting that chooses the sheet."""
    limit = memory_limit(len(data))
    if data.startswith(b"PK"):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if 2 * size > limit:
            raise InputError(f"{path} unpacks to {size / 1e9:.1f} GB; save its table as CSV")
    try:
        names, text = read_within(limit, partial(_read_sheet, data, sheet, decimal_mark))
    except InputError as error:
        raise InputError(f"{path}: {key}: {error}") from None
    except (MemoryError, ValueError) as error:
        raise InputError(
            f"cannot read {path} as a spreadsheet ({error}); delete any stray cell far from the "
            "table (Ctrl+End goes to it), or save it as CSV"
        ) from None
    if sheet is None and len(names) > 1:
        warn(f"{path.name}: reads the sheet {names[0]!r}; for {names[1]!r}, set {key}")
    return text


def _read_sheet(data: bytes, sheet: str | None, decimal_mark: str) -> tuple[list[str], bytes]:
    """The names of the sheets to choose from, and the chosen one as CSV."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is None:
            names = [name for name in names if book.get_sheet_by_name(name).height] or names
        elif sheet not in names:
            raise unknown("sheet", sheet, names)
        rows = book.get_sheet_by_name(sheet or names[0]).to_python(skip_empty_area=False)
    except (CalamineError, IndexError) as error:
        raise ValueError(str(error)) from None  # calamine's own errors cannot be pickled
    out = io.StringIO()
    lines = ([_text(cell, decimal_mark) for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(lines)
    return names, out.getvalue().encode()


def _text(cell: object, decimal_mark: str) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal_mark)
    return " ".join(str(cell).splitlines())
