"""The names of users and tasks, which stay text, and the numbers that they get."""

import numpy as np
import polars as pl

from fastmec._errors import warn

# A series of names is called after the table that gave them, or this if a trace named no users.
ASSIGNED = "assigned"


def canonical(names: pl.Series) -> pl.Series:
    """One spelling for names that look alike: accents composed, no-break spaces plain."""
    names = names.cast(pl.String)
    if (names.str.len_bytes() == names.str.len_chars()).all():
        return names
    return names.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")


def number_by_name(names: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The distinct names in natural order (u2 before u10), and each row's number among them.

    Numbering by name, not by first appearance, keeps the order of the rows from mattering, and
    keeps a task's number from telling a policy when it will first be requested.
    """
    categories = pl.Categories.random()
    codes = canonical(names).cast(pl.Categorical(categories))
    name = pl.col("name")
    stem = name.str.strip_chars_end("0123456789")
    digits = name.str.slice(stem.str.len_chars()).str.strip_chars_start("0")
    seen = codes.unique()
    distinct = pl.DataFrame({"name": seen.cast(pl.String), "code": seen.to_physical()})
    distinct = distinct.sort(stem, digits.str.len_bytes(), digits, name)
    code = distinct["code"].to_numpy()
    numbers = np.empty(code.max() + 1, dtype=np.int32)
    numbers[code] = np.arange(len(code))
    return distinct["name"], pl.Series(numbers[codes.to_physical().to_numpy()])


def warn_of_lookalikes(label: str, kind: str, names: pl.Series) -> None:
    """Names that differ only in case or width are kept apart, but may be one name mistyped."""
    folded = names.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    if folded.n_unique() < len(names):
        first, second = names.filter(folded == folded.filter(folded.is_duplicated())[0])[:2]
        pair = f"{first!r:.60} and {second!r:.60}"
        warn(f"{label}: {pair} look alike, but count as different {kind}s")
