"""The rows of Parquet and JSON, whose columns have names and types of their own."""

import contextlib
import io
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from fastmec._errors import InputError
from fastmec._scenario.fields import Source
from fastmec._tables.layout import SAMPLE_LINES
from fastmec._tables.source import OWN_LOADING, check_memory

_LEAST_ROW_BYTES = 8
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"  # Without it, a zone such as +05:30 is a panic.


class TypedRows:
    """`broken` has the numbers of the lines that gave no row."""

    def __init__(self, rows: pl.LazyFrame, path: Source, form: str, broken: Sequence[int] = ()):
        self._path, self._form, self.faults = path, form, dict.fromkeys(broken, "is no JSON object")
        with _reading(path, form):
            while nested := [n for n, kind in rows.collect_schema().items() if kind == pl.Struct]:
                fields = (pl.col(name).name.prefix_fields(f"{name}.") for name in nested)
                rows = rows.with_columns(fields).unnest(nested)
            self._rows, self._schema = rows, rows.collect_schema()
            first = rows.head(SAMPLE_LINES).collect().rows()
        self.headers = list(self._schema)
        self.sample = [["" if cell is None else str(cell) for cell in row] for row in first]

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """The columns by role, as text unless they are times, and `row` counting from 0."""
        wanted = {}
        for key, index in columns.items():
            column, kind = pl.nth(index), self._schema[self.headers[index]]
            if kind.is_nested():
                where = f"{self._path}: column {self.headers[index]!r}"
                raise InputError(f"{where} holds {kind}; choose another for the {key}")
            column = column.fill_nan(None) if kind.is_float() else column
            if kind == pl.Time:  # as text, it can be joined with a column of dates
                column = column.dt.to_string("%H:%M:%S%.f")
            if kind == pl.Duration and key != "time":  # such as a deadline
                column = (column.dt.total_nanoseconds() / 1e9).cast(pl.String) + " s"
            wanted[key] = column if kind.is_temporal() else column.cast(pl.String)
        with _reading(self._path, self._form):
            return self._rows.select(**wanted).with_row_index("row").collect()


def open_parquet(data: bytes, path: Source) -> TypedRows:
    with _reading(path, "Parquet"):
        rows = pl.scan_parquet(io.BytesIO(data))
        # Repeated values take no room in the file, so its size says little.
        check_memory(path, _LEAST_ROW_BYTES * rows.select(pl.len()).collect().item())
        return TypedRows(rows, path, "Parquet")


def open_json(text: bytes, path: Source) -> TypedRows:
    """An array of objects, or one a line."""
    broken = []
    with _reading(path, "JSON"):
        if re.match(rb"\s*\[", text):
            rows = pl.read_json(io.BytesIO(text), infer_schema_length=None)
        else:
            try:
                rows = pl.read_ndjson(io.BytesIO(text), infer_schema_length=None)
            except pl.exceptions.PolarsError:
                lines = [line.strip() and _strict(line) for line in text.split(b"\n")]
                broken = [number for number, line in enumerate(lines, start=1) if line is None]
                text = b"\n".join(filter(None, lines))
                rows = pl.read_ndjson(io.BytesIO(text), infer_schema_length=None)
    return TypedRows(rows.lazy(), path, "JSON", broken)


def _strict(line: bytes) -> bytes | None:
    """The object with null for the NaN that Python writes, or None if the line has no object."""
    try:
        record = json.loads(line, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        return None
    return json.dumps(record).encode() if isinstance(record, dict) else None


@contextlib.contextmanager
def _reading(path: Source, form: str) -> Iterator[None]:
    was_set = _ANY_ZONE in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason, remedy = str(error).partition("\n")[0][:200], f"save it again, or {OWN_LOADING}"
        raise InputError(f"cannot read {path} as {form} ({reason}); {remedy}") from None
    finally:
        if not was_set:
            os.environ.pop(_ANY_ZONE, None)
