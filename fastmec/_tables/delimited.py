"""The rows of a text table, as columns of strings."""

import csv
import io
import re
from collections.abc import Iterator, Mapping

import polars as pl

from fastmec._errors import InputError
from fastmec._tables.layout import Layout

_SPARE = 2  # columns read past the header's, to catch rows that are too long


class DelimitedText:
    """Errors begin with the line, and leave it to the caller to name the file."""

    def __init__(self, data: bytes, layout: Layout) -> None:
        self.layout = layout
        self._first_line = data.count(b"\n", 0, layout.body) + 1
        self._names = [f"c{n}" for n in range(len(layout.headers) + _SPARE)]
        header = f"{layout.delimiter.join(self._names)}\n".encode()
        self._text = b"".join([header, memoryview(data)[layout.body :]])
        # Searching for one byte is the fastest, so it goes first.
        if any(mark[1:2] in self._text and mark in self._text for mark in (b"\n# ", b"\n```")):
            remark = rf"(?m)^(# |```)[^\n{re.escape(layout.delimiter.strip(' '))}]*$"
            self._text = re.sub(remark.encode(), b"", self._text)

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """The columns by role, with `row` counting the records after the header from 0."""
        mark = self.layout.delimiter
        padded = b'"' in self._text and any(
            padding.encode() in self._text for padding in (f'{mark} "', f'" {mark}', '" \n', '\n "')
        )
        try:
            frame = self._parse(self._rewritten() if padded or mark == " " else self._text, columns)
        except pl.exceptions.PolarsError:
            frame = self._parse(self._rewritten(), columns)
        if (row := frame.filter("surplus")["row"].first()) is not None:
            raise InputError(
                f"line {self.line(int(str(row)))}: more fields than the header's "
                f"{len(self.layout.headers)}; put quotes around any value that contains {mark!r}"
            )
        return frame.drop("surplus")

    def line(self, row: int) -> int:
        if b'"' not in self._text:
            return self._first_line + row
        return next(line for index, (line, _) in enumerate(self._records()) if index == row)

    def _parse(self, text: bytes, columns: Mapping[str, int]) -> pl.DataFrame:
        rows = pl.scan_csv(
            text,
            separator=self.layout.delimiter,
            infer_schema=False,
            truncate_ragged_lines=True,
            row_index_name="row",
        )
        surplus = pl.any_horizontal(pl.col(self._names[-_SPARE:]).str.strip_chars() != "")
        wanted = {key: pl.col(self._names[index]) for key, index in columns.items()}
        return rows.select("row", surplus=surplus.fill_null(False), **wanted).collect()

    def _rewritten(self) -> bytes:
        """The text with regular quoting. Python's slower parser forgives what Polars does not."""
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.layout.delimiter, lineterminator="\n")
        writer.writerow(self._names)
        writer.writerows(fields for _, fields in self._records())
        return out.getvalue().encode()

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        mark = self.layout.delimiter
        closing = re.compile(rf'" +(?={re.escape(mark)})' if mark != " " else "$^")
        lines = io.TextIOWrapper(io.BytesIO(self._text), encoding="utf-8")
        next(lines)
        trimmed = (closing.sub('"', line.strip(" \n")) + "\n" for line in lines)
        reader = csv.reader(trimmed, delimiter=mark, skipinitialspace=True, strict=True)
        line = self._first_line
        try:
            for fields in reader:
                yield line, fields
                line = self._first_line + reader.line_num
        except csv.Error:
            raise InputError(f"line {line}: a quote is not closed at its field's end") from None
