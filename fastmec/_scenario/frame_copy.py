"""Copies a pandas or Polars DataFrame into Parquet, with no need of pyarrow."""

import hashlib
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from fastmec._errors import InputError

_COORDINATE = re.compile(r"x|y|lat(itude)?|lon(g|gitude)?|lng", re.I)


def fingerprint_and_parquet(given: Any) -> tuple[str, bytes]:
    """The fingerprint is of the names and values, whichever library or version holds them."""
    try:
        is_polars = isinstance(given, pl.DataFrame | pl.LazyFrame)
        rows = given.lazy().collect() if is_polars else _from_pandas(given)
        if rows.is_empty():
            raise InputError("the DataFrame is empty")
        rows, parquet = pl.DataFrame([_plain(column) for column in rows]), io.BytesIO()
        rows.write_parquet(parquet)
    except InputError:
        raise
    except Exception as error:  # Each library has its own, as from a lazy query or a projection.
        reason = str(error).partition("\n")[0]
        raise InputError(f"cannot read the DataFrame ({reason})") from None
    digest = hashlib.sha256()
    for column in rows:
        for part in _contents(column):
            digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest(), parquet.getvalue()


def from_arrays(columns: Mapping[str, np.ndarray]) -> list[pl.Series]:
    return [_plain(_from_column(cells).alias(name)) for name, cells in columns.items()]


def with_points(rows: pl.DataFrame, x: Any, y: Any, in_degrees: bool) -> pl.DataFrame:
    """A geometry's coordinates as columns. Properties that repeat them become `properties.x`."""
    rivals = {name: f"properties.{name}" for name in rows.columns if _COORDINATE.fullmatch(name)}
    east, north = ("longitude", "latitude") if in_degrees else ("x", "y")
    return pl.DataFrame([*rows.rename(rivals), pl.Series(east, x), pl.Series(north, y)])


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Object:
        return _as_text(column).alias(column.name)
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    if column.dtype.is_float():
        column = column.fill_nan(None)
        # One missing value makes pandas hold whole numbers as floats, but user 7 is not "7.0".
        if ((column == column.floor()) & (column.abs() < 2**53)).all():
            return column.cast(pl.Int64)
    return column


def _as_text(cells: Iterable[Any]) -> pl.Series:
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells)
    return pl.Series([None if text is None else str(text) for text in texts], dtype=pl.String)


def _contents(column: pl.Series) -> Iterator[bytes]:
    kind, values = column.dtype, column.drop_nulls()
    yield column.name.encode()
    yield column.is_null().to_numpy().tobytes()
    if kind in (pl.Datetime, pl.Duration):
        yield f"{kind.base_type()} {bool(getattr(kind, 'time_zone', None))}".encode()
        # Dates such as 9999-12-31 wrap around, which does a fingerprint no harm.
        scale = {"ns": 1, "us": 10**3, "ms": 10**6}[getattr(kind, "time_unit", "ns")]
        yield (values.to_physical().to_numpy() * scale).tobytes()
    elif kind.is_float():
        yield kind.base_type().__name__.encode() + values.to_numpy().tobytes()
    elif kind.is_nested() or kind == pl.Binary:
        yield repr(values.to_list()).encode()
    else:
        texts = values.cast(pl.String)
        yield texts.str.len_bytes().to_numpy().tobytes()
        yield texts.str.join("").item().encode()


def _from_pandas(given: Any) -> pl.DataFrame:
    shapes = given.active_geometry_name if hasattr(type(given), "active_geometry_name") else None
    columns = given.drop(columns=shapes) if shapes else given
    named = [(_header(name), cells) for name, cells in columns.items()]
    named = [*_index_columns(given.index, [name for name, _ in named]), *named]
    if twice := [name for name, count in Counter(name for name, _ in named).items() if count > 1]:
        raise InputError(f"the DataFrame has two columns called {twice[0]!r}; rename one")
    rows = pl.DataFrame({name: _from_column(cells) for name, cells in named})
    if not shapes:
        return rows
    points = given.geometry if given.crs is None else given.geometry.to_crs("EPSG:4326")
    if others := set(points.geom_type.dropna()) - {"Point"}:
        raise InputError(
            f"the DataFrame holds a {min(others)}; give points, as from its `centroid` or `explode`"
        )
    return with_points(rows, points.x.to_numpy(), points.y.to_numpy(), given.crs is not None)


def _header(name: object) -> str:
    """The levels of a pivot table's header are joined as a nested field's names are."""
    return ".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)


def _index_columns(index: Any, taken: list[str]) -> Iterator[tuple[str, Any]]:
    """An index with no name is `time` or `id` by what it holds, unless it only numbers the rows."""
    import pandas

    for level, name in enumerate(index.names):
        cells = index.get_level_values(level)
        if name is not None:
            if _header(name) not in taken:  # `set_index(drop=False)` leaves the column too.
                yield _header(name), cells
        elif index.nlevels > 1 or cells.dtype.kind not in "iu":
            is_time = cells.dtype.kind in "mMf" or isinstance(cells, pandas.PeriodIndex)
            name = "time" if is_time else "id"
            taken.append(f"level_{level}" if name in taken else name)
            yield taken[-1], cells


def _from_column(given: Any) -> pl.Series:
    import pandas

    cells = pandas.Series(given)
    if isinstance(cells.dtype, pandas.CategoricalDtype | pandas.SparseDtype):
        cells = pandas.Series(np.asarray(cells))
    cells = cells.infer_objects()
    if isinstance(cells.dtype, pandas.PeriodDtype):
        cells = cells.dt.to_timestamp()
    kind, missing = cells.dtype.kind, cells.isna().to_numpy()
    if kind in "mM":
        times = pandas.DatetimeIndex(cells) if kind == "M" else pandas.TimedeltaIndex(cells)
        times = times.as_unit("ns" if times.unit == "ns" else "us")
        if getattr(times, "tz", None):
            return pl.Series(times.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
        return pl.Series(times.to_numpy())
    if kind in "iufb":
        column = pl.Series(cells.to_numpy(getattr(cells.dtype, "numpy_dtype", None), na_value=0))
    else:
        column = _as_text(cells.to_numpy(object))
    return column.scatter(np.flatnonzero(missing), None)
