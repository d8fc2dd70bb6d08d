"""Columns of numbers, with decimal commas, grouped digits and units."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario import plausible, units
from fastmec._scenario.fields import QuantityOrZero
from fastmec._tables.table import Table

NO_VALUE = ["na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "-", "\u2013", "\u2014", "?"]
_PARTS = (
    r"^(?<digits>[+-]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)"
    r"(?<power>[eE][+-]?[0-9]{1,4})?\s*(?<unit>\D*)$"
)
_READS_WITH = {
    ".": r"^[+-]?(\d*|[1-9]\d{0,2}((,\d\d)*(,\d{3})+|([' ]\d{3})+))(\.\d*)?$",
    ",": r"^[+-]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?$",
}


def is_blank(cells: pl.Expr) -> pl.Expr:
    """Whether a cell that should hold a number or a time says that it has none."""
    short = pl.when(cells.str.len_bytes() <= 4).then(cells).str.to_lowercase()
    return cells.is_null() | short.is_in(NO_VALUE).fill_null(False)


def blank_cells(table: Table, key: str) -> pl.Series:
    """Words such as NA may be names, and so are blank only in place of a quantity."""
    if table.roles[key].quantity and table.frame[key].dtype == pl.String:
        return table.frame.select(is_blank(pl.col(key))).to_series()
    return table.frame[key].is_null()


def drop_incomplete(table: Table, keys: Sequence[str], usual_share: float = 0) -> int:
    """Drops and counts the rows that lack one of `keys`. More than `usual_share` get a warning."""
    missing = pl.select(pl.any_horizontal(blank_cells(table, key) for key in keys)).to_series()
    if usual_share * len(missing) < (count := int(missing.sum())) < len(missing):
        first = table.place(missing.arg_true()[0])
        table.warn(f"{count:,} rows lack a field, first {first}; they are dropped")
    table.drop(missing, f"no row has all of {', '.join(keys)}; check {table.setting_names(keys)}")
    return count


def split_fields(table: Table, keys: Sequence[str]) -> dict[str, pl.DataFrame]:
    """For each column, its `number` in Python's spelling and its `unit`; null where blank.

    The columns are read together, since a file has one decimal mark and any of them may show it.
    """
    cells = table.frame.select(
        pl.when(~is_blank(pl.col(key).cast(pl.String))).then(pl.col(key).cast(pl.String))
        for key in keys
    )
    mark = table.settings.decimal if table.delimiter else "."
    plain = all(c.cast(pl.Float64, strict=False).is_finite().sum() == c.count() for c in cells)
    if plain and (mark == "." or (mark is None and table.delimiter != ";")):
        return {key: cells.select(number=key, unit=pl.lit("")) for key in keys}
    parts = {key: _split(table, key, cells[key]) for key in keys}
    shown = {a for a, b in (".,", ",.") if any((p[a] & ~p[b]).any() for p in parts.values())}
    return {key: _resolve(table, key, part, mark, shown) for key, part in parts.items()}


def _split(table: Table, key: str, cells: pl.Series) -> pl.DataFrame:
    """Digits, power and unit, and under each decimal mark whether the digits can be read so."""
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        plain = cells.str.replace_all(r"\p{No}", "0?0")  # NFKC would make digits of superscripts
        cells = plain.str.normalize("NFKC").str.replace_many({"\u2212": "-", "\u2019": "'"})
    parts = cells.str.extract_groups(_PARTS).struct.unnest()
    fits = (pl.col("digits").str.contains(form).alias(mark) for mark, form in _READS_WITH.items())
    parts = parts.with_columns(fits)
    readable = (parts["."] | parts[","]).fill_null(False)
    return _without(parts, table.reject(cells.is_not_null() & ~readable, key, "is not a number"))


def _without(parts: pl.DataFrame, bad: pl.Series) -> pl.DataFrame:
    return parts.select(pl.when(~bad).then(pl.all()).name.keep()) if bad.any() else parts


def _resolve(
    table: Table, key: str, parts: pl.DataFrame, mark: str | None, shown: set[str]
) -> pl.DataFrame:
    """Settle values such as 1,500 by the `mark` that is set, or those `shown` by other values."""
    digits, setting = parts["digits"], f"{table.kind}.decimal"
    if mark:
        problem = f"is not a number with {setting} = {mark!r}"
        parts = _without(parts, table.reject(~parts[mark], key, problem))
        point = pl.lit(mark == ".")
    else:
        doubtful = [","] if len(shown) != 1 else []
        if "," in shown or (not shown and table.delimiter == ";"):
            doubtful.append(".")
        for each in doubtful:
            table.refuse(
                parts["."] & parts[","] & digits.str.contains(each, literal=True),
                key,
                f"is ambiguous: {each!r} may mark decimals or thousands; "
                f'set {setting} to "." or ","',
            )
        point = ~pl.col(",") if shown == {","} else pl.col(".")
    number = (
        pl.when(point)
        .then(pl.col("digits").str.replace_many([",", "'", " "], [""] * 3))
        .otherwise(pl.col("digits").str.replace_many([".", "'", " ", ","], ["", "", "", "."]))
    )
    return parts.select(number=number + pl.col("power").fill_null(""), unit="unit")


def read_quantities(table: Table, keys: Sequence[str]) -> dict[str, Floats]:
    """These columns in base units, NaN where blank, and checked against their roles' ranges."""
    fields = split_fields(table, keys)
    return {key: _in_base_units(table, key, fields[key]) for key in keys}


def _in_base_units(table: Table, key: str, cells: pl.DataFrame) -> Floats:
    """A value's own unit comes first, then the header's, then the setting `size_unit`."""
    limit, header = table.roles[key].quantity, table.headers[key]
    assert limit is not None
    is_size = limit.dimension is units.BYTES
    size_unit = getattr(table.settings, "size_unit", None) if is_size else None
    stated = table.unit(key)
    if stated and not table.roles[key].is_unit(stated):
        problem = f"{stated!r} in the header {header!r} is no unit of {key}"
        if getattr(table.settings, key) is None:
            remedy = f"mend it, or set {table.kind}.{key} to read the column without it"
            raise InputError(f"{table.path}: {problem}; {remedy}")
        table.warn(f"{problem}, and is ignored")
        stated = ""
    written = cells["unit"].fill_null("")
    values = cells["number"].cast(pl.Float64).to_numpy(writable=True)
    for each in written.unique(maintain_order=True):
        rows, unit = (written == each) & cells["number"].is_not_null(), each or stated or size_unit
        if (at := rows.to_numpy()).any():
            values[at] = _converted(table, key, values[at], unit or "", limit.dimension, rows)
    if is_size:
        fraction = (values < 100) & (values != np.rint(values))
        remedy = f"give it a unit, or set {table.kind}.size_unit"
        table.refuse(pl.Series(fraction), key, f"is not a whole number of bytes; {remedy}")
        values = np.rint(values)
    low, high = (units.format_quantity(end, limit.dimension) for end in (limit.least, limit.most))
    outside = (values < limit.least) | (values > limit.most)
    problem = f"is out of range: {key} is from {low} to {high}"
    if isinstance(limit, QuantityOrZero):
        outside &= values != 0
        problem += ", or 0"
    if limit.dimension is units.POWER_RATIO and not stated:
        problem += f"; if it is in dB, write '{header} (dB)' in the header"
    values[table.reject(pl.Series(outside), key, problem).to_numpy()] = np.nan
    # The header `cycles` names the quantity, though it is also a unit.
    has_unit = size_unit or table.unit(key).lower() not in ("", "cycle", "cycles")
    if key in plausible.USUAL and not has_unit:
        bare = values[(written == "").to_numpy() & (values > 0)]
        if len(bare) and (likely := plausible.likely_unit(key, typical := float(np.median(bare)))):
            table.warn(
                f"{header!r} states no unit, so a typical {key} is "
                f"{plausible.describe(key, typical)}; to mean {likely}, put it in the header, "
                f"as in '{header} ({likely})'"
            )
    return values


def _converted(
    table: Table, key: str, values: Floats, unit: str, dimension: units.Dimension, rows: pl.Series
) -> Floats:
    if (offset := units.decibel_offset(unit, dimension)) is not None:
        return 10 ** ((np.clip(values, -1000, 1000) + offset) / 10)
    try:
        scale = units.unit_scale(unit, dimension, getattr(table.settings, "lowercase_b", None))
    except units.AmbiguousBits:
        remedy = f'set {table.kind}.lowercase_b to "bits" or "bytes"'
        if not hasattr(table.settings, "lowercase_b"):
            remedy = f"write {unit[:-1]}B or {unit[:-1]}bit"
        problem = f"is in {unit}, which may be bits or bytes; {remedy}"
        raise table.error(rows.arg_true()[0], key, problem) from None
    if scale is None:
        expected = f"expected something like {dimension.example}"
        table.reject(rows, key, f"has a wrong unit; {expected}")
        return np.full(len(values), np.nan)
    if scale == 1:
        return values
    # So that 1.1 GHz is the very number that 1100000000 is.
    return pl.Series(np.clip(values, -1e100, 1e100) * scale).round_sig_figs(15).to_numpy()
