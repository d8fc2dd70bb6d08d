"""The rows of a text table, as columns of strings."""

import csv
import io
import re
from collections.abc import Iterator, Mapping

import polars as pl

from fastmec._tables.layout import Layout

_SPARE = 2  # columns read past the header's, to catch rows that are too long


class DelimitedText:
    """After `read`, `faults` has what is wrong with each line that gave no row, by its number."""

    def __init__(self, data: bytes, layout: Layout, skip_bad: bool) -> None:
        self.layout, self.headers, self.sample = layout, layout.headers, layout.sample
        self.faults: dict[int, str] = {}
        self.joined: list[int] = []  # lines whose quoted value runs over what look like rows
        self.continued = 0  # lines that continue a quoted value
        self._skip_bad, self._left_out = skip_bad, False
        self._first_line = data.count(b"\n", 0, layout.body) + 1
        self._names = [f"c{n}" for n in range(len(layout.headers) + _SPARE)]
        header = f"{layout.delimiter.join(self._names)}\n".encode()
        self._text = b"".join([header, memoryview(data)[layout.body :]])
        mark = re.escape(layout.delimiter)
        self._like_a_row = rf"\n([^\n{mark}]*{mark}){{{min(max(len(self.headers) - 1, 1), 20)}}}"
        if layout.has_directives:
            self._text = re.sub(rb"(?m)^#.*", b"", self._text)
        # Searching for one byte is the fastest, so it goes first.
        elif any(mark[1:2] in self._text and mark in self._text for mark in (b"\n# ", b"\n```")):
            remark = rf"(?m)^(# |```)[^\n{re.escape(layout.delimiter.strip(' '))}]*$"
            self._text = re.sub(remark.encode(), b"", self._text)

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """The columns by role, with `row` counting the records after the header from 0."""
        frame = self._read_regular(columns)
        if frame is None:
            frame = self._parse(self._rewritten(), columns)
        if frame["surplus"].any():
            fault = (
                f"more fields than the header's {len(self.headers)}; "
                f"put quotes around any value that contains {self.layout.delimiter!r}"
            )
            lines = self.lines(frame.filter("surplus")["row"].to_list())
            self.faults |= dict.fromkeys(lines, fault)
            frame = frame.filter(~pl.col("surplus"))
        return frame.drop("surplus")

    def lines(self, rows: list[int]) -> list[int]:
        """The lines on which these rows start."""
        if not (self.continued or self._left_out):
            return [self._first_line + row for row in rows]
        starts = [line for line, _ in self._records()]
        return [starts[row] for row in rows]

    def _read_regular(self, columns: Mapping[str, int]) -> pl.DataFrame | None:
        """By Polars alone. None if the quoting is not plain enough to trust it with."""
        mark, quoted = self.layout.delimiter, b'"' in self._text
        paddings = f'{mark} "', f'" {mark}', '" \n', '\n "'
        if mark == " " or (quoted and any(each.encode() in self._text for each in paddings)):
            return None
        try:
            frame = self._parse(self._text, columns)
            if quoted:
                self.continued = self._text.count(b"\n", 0, -1) - len(frame)
            return frame if not self.continued or self._breaks_are_in_values() else None
        except pl.exceptions.PolarsError:
            return None

    def _breaks_are_in_values(self) -> bool:
        """Whether the line breaks within rows are all accounted for, and hide no other row."""
        cells = pl.col(self._names)
        breaks = pl.sum_horizontal(cells.str.count_matches("\n", literal=True).sum())
        hidden = pl.any_horizontal(cells.str.contains(self._like_a_row).any())
        found = self._scan(self._text).select(breaks=breaks, hidden=hidden).collect()
        return found.row(0) == (self.continued, False)

    def _scan(self, text: bytes) -> pl.LazyFrame:
        return pl.scan_csv(
            text,
            separator=self.layout.delimiter,
            infer_schema=False,
            truncate_ragged_lines=True,
            row_index_name="row",
        )

    def _parse(self, text: bytes, columns: Mapping[str, int]) -> pl.DataFrame:
        surplus = pl.any_horizontal(pl.col(self._names[-_SPARE:]).str.strip_chars() != "")
        wanted = {key: pl.col(self._names[index]) for key, index in columns.items()}
        return self._scan(text).select("row", surplus=surplus.fill_null(False), **wanted).collect()

    def _rewritten(self) -> bytes:
        """The text with regular quoting. Python's slower parser forgives what Polars does not."""
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.layout.delimiter, lineterminator="\n")
        writer.writerow(self._names)
        writer.writerows(fields for _, fields in self._records())
        return out.getvalue().encode()

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each record with its line. A faulty line is left out, and spoils no other."""
        mark = self.layout.delimiter
        closing = re.compile(rf'" +(?={re.escape(mark)})' if mark != " " else "(?!)")
        source = io.BytesIO(self._text)
        source.readline()
        line, self.continued, self.joined = self._first_line, 0, []
        while source.tell() < len(self._text):
            trimmed = (closing.sub('"', each.decode().strip(" \n")) + "\n" for each in source)
            reader = csv.reader(trimmed, delimiter=mark, skipinitialspace=True, strict=True)
            start, done = source.tell(), 0
            try:
                for fields in reader:
                    taken = reader.line_num - done
                    if taken > 1 and any(re.search(self._like_a_row, each) for each in fields):
                        if self._skip_bad:
                            raise csv.Error
                        self.joined.append(line)
                    yield line, fields
                    line, start, done = line + taken, source.tell(), reader.line_num
                    self.continued += taken - 1
            except csv.Error:
                self.faults[line] = "a quote is not closed at its field's end; close it"
                line, self._left_out = line + 1, True
                source.seek(start)
                source.readline()
