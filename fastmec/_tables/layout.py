"""Where a text table's header is, and what separates its fields."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fastmec._tables.contents import DATE, NUMBER

SAMPLE_LINES = 200
_HEADER_CANDIDATES = 100
_ONE_BYTE_MARK = "\x1f"  # stands in for a delimiter that Polars cannot take
_ACCESS_LOG = re.compile(r'(\S+ ){3,4}\[\d\d?/\w{3}/\d{4}:[\d:.]+ [+-]\d{4}\] "')
_FIELDS = re.compile(r"#fields(:\s*|\t)", re.I)  # as in W3C's extended logs, and Zeek's

Known = Callable[[Sequence[str]], int]  # counts the familiar names in a header


class Layout(NamedTuple):
    delimiter: str
    header_line: int  # from 1; 0 if there is no header
    headers: list[str]
    body: int  # the offset of the first byte after the header
    sample: list[list[str]]  # the first rows
    has_directives: bool = False  # whether every line that starts with # is about the file
    is_access_log: bool = False


class _Record(NamedTuple):
    line: int
    last_line: int
    fields: list[str]


def find_layout(
    data: bytes, delimiter: str | None, header_line: int | None, known: Known
) -> tuple[bytes, Layout | None]:
    """The text with a one-byte delimiter and CSV's quoting, and its layout unless it is empty."""
    if delimiter and len(delimiter.encode()) > 1:
        data, delimiter = data.replace(delimiter.encode(), _ONE_BYTE_MARK.encode()), _ONE_BYTE_MARK
    layout = _likeliest(data, delimiter, header_line, known)
    if layout and b"\\" in data and _escapes_quotes(data, layout.delimiter):
        data = re.sub(rb'\\(["\\])', lambda found: b'""' if found[1] == b'"' else found[0], data)
        layout = _likeliest(data, delimiter, header_line, known)
    return data, layout


def list_layout(data: bytes, found: Layout, known: Known) -> Layout:
    """One name a line, if that is all that `found` shows. A name within it is never a header."""
    ends = _line_ends(data, SAMPLE_LINES)
    records = list(_records(data[: ends[-1]].decode().split("\n"), 0, _ONE_BYTE_MARK))
    widths = {len(record.fields[0].split()) for record in records}
    if len(found.headers) > 1 and (found.delimiter != " " or len(widths) == 1):
        return found
    records = [each for each in records if not re.match("# |```|sep=", each.fields[0])]
    names = [record.fields for record in records]
    # A title ends with a blank line.
    for n, record in enumerate(records[:5]):
        opens = not n or record.line > records[n - 1].line + 1
        if opens and known(names[n]) and names.count(names[n]) == 1:
            return Layout(_ONE_BYTE_MARK, record.line, names[n], ends[record.line], names[n + 1 :])
    return Layout(_ONE_BYTE_MARK, 0, ["1"], 0, names)


def _likeliest(
    data: bytes, delimiter: str | None, header_line: int | None, known: Known
) -> Layout | None:
    skipped = max(0, (header_line or 0) - 1)
    ends = _line_ends(data, skipped + SAMPLE_LINES)
    lines = data[: ends[-1]].decode().split("\n")
    if delimiter is None and (stated := re.match(r'"?sep=(.)', lines[0], re.I | re.A)):
        delimiter = stated[1] if stated[1].isascii() else None
    logged = 2 * sum(bool(_ACCESS_LOG.match(line)) for line in lines) > sum(map(bool, lines))
    if logged := logged and not header_line and delimiter in (None, " "):
        delimiter, header_line = " ", 0
    directive = next((n for n, line in enumerate(lines) if _FIELDS.match(line)), None)
    if directed := directive is not None and header_line is None:
        skipped = directive or 0
        names, header_line = _FIELDS.sub("", lines[skipped]), skipped + 1
        lines = [names if n == skipped else re.sub("^#.*", "", s) for n, s in enumerate(lines)]
    best: tuple[tuple[float, ...], Layout] | None = None
    for mark in delimiter or "\t;,| ":
        records = list(_records(lines, skipped, mark))
        if not records:
            continue
        rows = [record.fields for record in records]
        width = statistics.mode(map(len, reversed(rows)))
        for n, record in enumerate(records[: _HEADER_CANDIDATES if header_line is None else 1]):
            if header_line == 0:
                layout = Layout(mark, 0, [str(n + 1) for n in range(max(map(len, rows)))], 0, rows)
            else:
                body = ends[min(record.last_line, len(ends) - 1)]
                layout = Layout(mark, record.line, record.fields, body, rows[n + 1 :])
            # A mark that splits only a few rows, as in a user agent, makes no header of one.
            familiar, stray = known(layout.headers), n > 0 and width == 1 < len(layout.headers)
            merit = _merit(layout, width, 0 if stray and familiar < 2 else familiar)
            if best is None or merit > best[0]:
                best = merit, layout
    return best and best[1]._replace(has_directives=directed, is_access_log=logged)


def _merit(layout: Layout, width: int, known: int) -> tuple[float, ...]:
    """Familiar names tell most. Failing those, a header is as wide as the rows below it."""
    if not layout.header_line:
        return known, *_tidiness(layout, width)
    spans = len(layout.headers) >= width and 2 * sum(map(bool, layout.headers)) >= width
    if layout.delimiter == " " and len(layout.headers) != width:
        return (-1,)
    splits = spans and width > 1
    familiar = known if known > 1 or spans else 0
    return familiar, splits and layout.delimiter != " ", spans, known, splits


def _tidiness(layout: Layout, width: int) -> tuple[float, ...]:
    """With no header, the right delimiter gives whole numbers and dates, in rows of one width."""
    even = statistics.mean(len(row) == width for row in layout.sample)
    if layout.delimiter == " " and even < 1:
        return (-1,)
    cells = [cell for row in layout.sample[:20] for cell in row[:50]]
    typed = statistics.mean(bool(re.fullmatch(f"{NUMBER}|{DATE}", cell)) for cell in cells)
    return width > 1 and typed > 0, width > 1 and layout.delimiter != " ", even, typed


def _escapes_quotes(data: bytes, delimiter: str) -> bool:
    """Whether a backslash before a quote keeps it inside its value, rather than ending a path."""
    votes = position = 0
    for _ in range(SAMPLE_LINES):
        if (found := data.find(b'\\"', position)) < 0:
            break
        position = data.find(b"\n", found) + 1 or len(data)
        line = data[data.rfind(b"\n", 0, found) + 1 : position].decode()
        votes += _parses(line, delimiter, "\\") - _parses(line, delimiter, None)
    return votes > 0


def _parses(line: str, delimiter: str, escape: str | None) -> bool:
    reader = csv.reader(
        [line], delimiter=delimiter, escapechar=escape, skipinitialspace=True, strict=True
    )
    try:
        return bool(next(reader))
    except csv.Error:
        return False


def _line_ends(data: bytes, count: int) -> list[int]:
    """The offsets at which the first lines start, and at which the last of them ends."""
    lines = itertools.islice(io.BytesIO(data), count)
    return list(itertools.accumulate(map(len, lines), initial=0))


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
