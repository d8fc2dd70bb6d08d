"""CSV that reads the same in a spreadsheet as in pandas or R."""

import codecs
import re
from collections.abc import Iterable
from typing import BinaryIO

import polars as pl

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    rf"""\s*[=+\-@\uff1d\uff0b\uff0d\uff20].* | [\t\r\n'].*  # a formula, or our own mark
    | \s*[$(]?[\d.,][\d\s.,:/%)-]*(e[+-]?\d+|[ap]m)?\s*       # a number, date or time
    | {_MONTH}[\s/-]?\d{{1,4}} | \d{{1,4}}[\s/-]?{_MONTH} | true | false | \#.*""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_SURVIVES = re.compile(r"0|[1-9]\d{0,10}")  # a number that is shown as it was written


def as_text(name: str) -> str:
    """With a leading apostrophe if a spreadsheet would run the name, or change it."""
    return f"'{name}" if _NOT_TEXT.fullmatch(name) and not _SURVIVES.fullmatch(name) else name


def write_csv(file: BinaryIO, parts: Iterable[pl.DataFrame], names: Iterable[str] = ()) -> None:
    """`names` are those that later parts may hold: Excel needs a mark to read them as UTF-8."""
    for number, part in enumerate(parts):
        texts = [column for column in part if column.dtype == pl.String]
        distinct = {text for column in texts for text in column.drop_nulls().unique()}
        if number == 0 and not all(text.isascii() for text in {*names, *distinct, *part.columns}):
            file.write(codecs.BOM_UTF8)
        marked = {text: safe for text in distinct if (safe := as_text(text)) != text}
        if marked:
            part = part.with_columns(column.replace(marked) for column in texts)
        file.write(part.fill_nan(None).write_csv(include_header=number == 0).encode())
