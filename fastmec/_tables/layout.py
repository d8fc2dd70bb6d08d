"""Where a text table's header is, and what separates its fields."""

import csv
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_SAMPLE_LINES = 200
_HEADER_CANDIDATES = 100


class Layout(NamedTuple):
    delimiter: str
    header_line: int  # from 1; 0 if there is no header
    headers: list[str]
    body: int  # the offset of the first byte after the header


class _Record(NamedTuple):
    line: int
    last_line: int
    fields: list[str]


def find_layout(
    data: bytes,
    delimiter: str | None,
    header_line: int | None,
    known: Callable[[Sequence[str]], int],
) -> Layout | None:
    """The likeliest layout, or None for an empty file. `known` counts a header's familiar names."""
    skipped = max(0, (header_line or 0) - 1)
    ends = _line_ends(data, skipped + _SAMPLE_LINES)
    lines = data[: ends[-1]].decode().split("\n")
    if delimiter is None and (stated := re.match(r'"?sep=(.)', lines[0], re.I | re.A)):
        delimiter = stated[1] if stated[1].isascii() else None
    best: tuple[tuple[int, ...], Layout] | None = None
    for mark in delimiter or "\t;,| ":
        records = list(_records(lines, skipped, mark))
        if not records:
            continue
        width = statistics.mode(len(record.fields) for record in reversed(records))
        for record in records[: _HEADER_CANDIDATES if header_line is None else 1]:
            if header_line == 0:
                width = max(len(each.fields) for each in records)
                layout = Layout(mark, 0, [str(n + 1) for n in range(width)], 0)
            else:
                body = ends[min(record.last_line, len(ends) - 1)]
                layout = Layout(mark, record.line, record.fields, body)
            merit = _merit(layout, width, known(layout.headers))
            if best is None or merit > best[0]:
                best = merit, layout
    return None if best is None else best[1]


def _merit(layout: Layout, width: int, known: int) -> tuple[int, ...]:
    """Familiar names tell most. Failing those, a header is as wide as the rows below it."""
    spans = len(layout.headers) >= width and 2 * sum(map(bool, layout.headers)) >= width
    if layout.delimiter == " " and len(layout.headers) != width:
        return (-1,)
    splits = spans and width > 1
    familiar = known if known > 1 or spans else 0
    return familiar, splits and layout.delimiter != " ", spans, known, splits


def _line_ends(data: bytes, count: int) -> list[int]:
    """The offsets at which the first lines start, and at which the last of them ends."""
    ends = [0]
    while len(ends) <= count and ends[-1] < len(data):
        ends.append(data.find(b"\n", ends[-1]) + 1 or len(data))
    return ends


def _records(lines: list[str], skipped: int, delimiter: str) -> Iterator[_Record]:
    """The records that are not blank. A stray quote in a title spoils only its own line."""
    row = skipped
    while row < len(lines):
        tail = (f"{line.strip(' ')}\n" for line in lines[row:])
        reader = csv.reader(tail, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            fields, taken = next(reader), reader.line_num
        except csv.Error:
            fields, taken = [field.strip(' "') for field in lines[row].split(delimiter)], 1
        fields = [" ".join(field.split()) for field in fields]
        if delimiter == " " and fields[:1] == ["#"]:  # a header as numpy.savetxt writes it
            del fields[0]
        if any(fields):
            yield _Record(row + 1, row + taken, fields)
        row += taken
