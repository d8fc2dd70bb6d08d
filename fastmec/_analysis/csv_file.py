"""CSV that reads the same in a spreadsheet as in pandas or R."""

import codecs
import re
from collections.abc import Iterable
from typing import Any, BinaryIO

import polars as pl

_SIGN = r"[=+\-@\uff1d\uff0b\uff0d\uff20]"  # Each starts a formula.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    rf"""\s*{_SIGN}.* | [\t\r\n'].*  # a formula, or our own mark
    | \s*[$(]?[\d.,][\d\s.,:/%)-]*(e[+-]?\d+|[ap]m)?\s*       # a number, date or time
    | {_MONTH}[\s/-]?\d{{1,4}} | \d{{1,4}}[\s/-]?{_MONTH} | true | false | \#.*""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_SURVIVES = re.compile(r"0|[1-9]\d{0,10}")  # Such a number is shown as it was written.
# A spreadsheet that splits on semicolons or tabs ignores quotes that do not start its own cell.
_BREAK = re.compile(r"[;\t\r\n]")
_INNER_FORMULA = re.compile(rf"""(?<={_BREAK.pattern})(?='|[\s"]*{_SIGN})""")


def as_text(name: str) -> str:
    """With an apostrophe wherever a spreadsheet would run the name or a part, or change it."""
    safe = _INNER_FORMULA.sub("'", name)
    return f"'{safe}" if _NOT_TEXT.fullmatch(name) and not _SURVIVES.fullmatch(name) else safe


def write_csv(file: BinaryIO, parts: Iterable[pl.DataFrame], names: Iterable[str] = ()) -> None:
    """`names` are those that later parts may hold: Excel needs a mark to read them as UTF-8."""
    for number, part in enumerate(parts):
        texts = [column for column in part if column.dtype == pl.String]
        distinct = {text for column in texts for text in column.drop_nulls().unique()}
        distinct.update(part.columns)
        if number == 0 and not all(text.isascii() for text in {*names, *distinct}):
            file.write(codecs.BOM_UTF8)
        marked = {text: safe for text in distinct if (safe := as_text(text)) != text}
        if marked:
            part = part.with_columns(column.replace(marked) for column in texts).rename(as_text)
        quoting: Any = "non_numeric" if any(map(_BREAK.search, distinct)) else "necessary"
        text = part.fill_nan(None).write_csv(include_header=number == 0, quote_style=quoting)
        file.write(text.encode())
