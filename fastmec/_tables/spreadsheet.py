"""A workbook's sheet as CSV, so that it is read by the same rules as any other table."""

import csv
import datetime
import io
import zipfile
from functools import partial

from fastmec._errors import InputError, unknown, warn
from fastmec._scenario.tables import FileSettings
from fastmec._tables.unpacking import memory_limit, read_within


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        return bool({"[Content_Types].xml", "mimetype"} & set(names))
    return data.startswith(b"\xd0\xcf\x11\xe0")


def sheet_as_csv(data: bytes, settings: FileSettings) -> bytes:
    """A line for each row of the chosen sheet."""
    path, limit = settings.file, memory_limit(len(data))
    if data.startswith(b"PK"):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if 2 * size > limit:
            raise InputError(f"{path} unpacks to {size / 1e9:.1f} GB; save its table as CSV")
    try:
        names, text = read_within(limit, partial(_read, data, settings.sheet, settings.decimal))
    except (MemoryError, ValueError) as error:
        raise InputError(
            f"cannot read {path} as a spreadsheet ({error}); delete any stray cell far from the "
            "table (Ctrl+End goes to it), or save it as CSV"
        ) from None
    check_sheet(names, "sheet", settings)
    return text


def check_sheet(names: list[str], word: str, settings: FileSettings) -> None:
    """Refuses a setting that is none of a file's sheets or layers, and warns if one is needed."""
    key, path = f"{settings.table}.sheet", settings.file
    if settings.sheet not in (None, *names):
        raise InputError(f"{path}: {key}: {unknown(word, str(settings.sheet), names)}")
    if path and settings.sheet is None and len(names) > 1:
        warn(f"{path.name}: reads the {word} {names[0]!r}; for {names[1]!r}, set {key}")


def _read(data: bytes, sheet: str | None, decimal_mark: str | None) -> tuple[list[str], bytes]:
    """The names of the sheets to choose from, and the chosen one as CSV."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is None:
            names = [name for name in names if book.get_sheet_by_name(name).height] or names
        elif sheet not in names:
            return names, b""
        rows = book.get_sheet_by_name(sheet or names[0]).to_python(skip_empty_area=False)
    except (CalamineError, IndexError) as error:
        raise ValueError(str(error)) from None  # calamine's own errors cannot be pickled
    out = io.StringIO()
    lines = ([_text(cell, decimal_mark or ".") for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(lines)
    return names, out.getvalue().encode()


def _text(cell: object, decimal_mark: str) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal_mark)
    return " ".join(str(cell).splitlines())
