"""A DataFrame as a scenario holds it: a copy that stands wherever a file's path does."""

import re
import sys
from typing import Any

from fastmec._errors import InputError

_WRITTEN = re.compile(r"DataFrame sha256:([0-9a-f]{64})")


class Frame:
    """Equal to any with the same contents. One that is read from JSON has only its fingerprint."""

    def __init__(self, sha256: str, parquet: bytes = b"", table: str = "") -> None:
        self.sha256, self.parquet = sha256, parquet
        # Messages give this in place of a file's name.
        self.name = f"{table} DataFrame" if table else f"DataFrame {sha256[:8]}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and other.sha256 == self.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __str__(self) -> str:
        return f"the {self.name}"

    def __repr__(self) -> str:
        return f"<DataFrame {self.sha256[:8]}>"

    def written(self) -> str:
        """What stands for it in JSON."""
        return f"DataFrame sha256:{self.sha256}"


def written_frame(text: str) -> Frame | None:
    found = _WRITTEN.fullmatch(text)
    return Frame(found[1]) if found else None


def is_data_frame(value: object) -> bool:
    """A library that has not been imported cannot have made it, and so need not be loaded."""
    kinds = ("pandas", "DataFrame"), ("polars", "DataFrame"), ("polars", "LazyFrame")
    return any(isinstance(value, getattr(sys.modules.get(home), name, ())) for home, name in kinds)


def copied_if_frame(value: Any, key: str = "") -> Any:
    """A `Frame` in place of a user's DataFrame. Any other value stays as it is."""
    if not is_data_frame(value):
        return value
    from fastmec._scenario.frame_copy import fingerprint_and_parquet

    try:
        return Frame(*fingerprint_and_parquet(value))
    except InputError as error:
        raise InputError(f"{key}: {error}".removeprefix(": ")) from None
