"""The one reader of every kind of table."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import polars as pl

from fastmec._errors import InputError, warn
from fastmec._scenario.tables import FileSettings
from fastmec._tables.columns import Role, assign, header_hint, listing, matches
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.encoding import to_utf8
from fastmec._tables.layout import find_layout
from fastmec._tables.source import read_source

T = TypeVar("T")


@dataclass
class Report:
    """What reading found out, gathered for `Inputs`."""

    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)


class Table:
    """A file's columns by role, as trimmed text, null where empty. Blank rows are gone.

    `frame` also has `row`, from which errors find their line. Parquet's times keep their type.
    """

    def __init__(
        self,
        kind: str,
        settings: FileSettings,
        roles: Sequence[Role],
        report: Report,
        source: tuple[bytes, str] | None = None,
    ) -> None:
        """`source` is what `read_source` gave, if the caller has had to look at it."""
        assert settings.file is not None
        self.kind, self.settings, self.report = kind, settings, report
        self.path: Path = settings.file
        self.roles = {role.key: role for role in roles}
        self.all_headers: list[str] = []
        self.headers: dict[str, str] = {}  # by role
        self._text: DelimitedText | None = None
        self._chosen = {key: getattr(settings, key, None) for key in self.roles}
        data, report.hashes[kind] = source or read_source(self.path)
        if data.startswith(b"PAR1"):
            frame = self._read_parquet(data)
        else:
            data, guess = to_utf8(data, self.path, settings.encoding, f"{kind}.encoding")
            self._text = self._open_text(data)
            del data
            frame = self._named(self._text.read, self._assign(self._text.layout.headers))
            if guess:
                self._announce(guess, frame)
        self.frame = (
            frame.lazy()
            .with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
            .filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
            .collect()
        )
        if self.frame.is_empty():
            raise InputError(f"{self.path} has no rows of data")

    @property
    def delimiter(self) -> str | None:
        """None for Parquet."""
        return self._text.layout.delimiter if self._text else None

    def unit(self, key: str) -> str:
        """What the header of a role's column gives as its unit, if anything."""
        return self.roles[key].split(self.headers[key])[1]

    def note(self, text: str) -> None:
        self.report.notes.append(f"{self.path.name}: {text}")

    def warn(self, text: str) -> None:
        warn(f"{self.path.name}: {text}")

    def place(self, index: int) -> str:
        """Where a row of `frame` stands in the file."""
        row = self.frame["row"][index]
        return f"line {self._text.line(row)}" if self._text else f"row {row + 1}"

    def error(self, index: int, key: str, problem: str) -> InputError:
        """The error for one cell of `frame`. `problem` continues a sentence about its value."""
        value = str(self.frame[key][index] or "")[:60]
        where = f"{self.path}, {self.place(index)}, column {self.headers[key]!r}"
        return InputError(f"{where}: {value!r} {problem}")

    def refuse(self, wrong: pl.Series, key: str, problem: str) -> None:
        """Raise the error for the first row that `wrong` marks, if any."""
        if wrong.any():
            raise self.error(wrong.arg_true()[0], key, problem)

    def close(self) -> None:
        """Free the file's contents. Notes and warnings still work; errors by row do not."""
        self.frame, self._text = self.frame.clear(), None

    def _open_text(self, data: bytes) -> DelimitedText:
        def known(headers: Sequence[str]) -> int:
            names = [header for header in headers[:500] if header[:1] not in "0123456789"]
            return sum(
                bool(matches(headers if self._chosen[key] else names, role, self._chosen[key]))
                for key, role in self.roles.items()
            )

        if re.match(rb'\s*(\[\s*)?\{\s*"', data):
            raise InputError(f"{self.path} is JSON; give CSV, TSV or Parquet")
        layout = find_layout(data, self.settings.delimiter, self.settings.header_line, known)
        if layout is None:
            below = f" from line {self.settings.header_line}" * bool(self.settings.header_line)
            raise InputError(f"{self.path} is empty{below}")
        if layout.header_line > 1:
            self.note(f"the header is on line {layout.header_line}; what is above it is skipped")
        return DelimitedText(data, layout)

    def _read_parquet(self, data: bytes) -> pl.DataFrame:
        try:
            schema = pl.read_parquet_schema(io.BytesIO(data))
            columns = self._assign(list(schema))
            wanted = {}
            for key, index in columns.items():
                column, kind = pl.nth(index), schema[self.headers[key]]
                if kind.is_nested():
                    raise InputError(f"{self.path}: column {self.headers[key]!r} holds {kind}")
                column = column.fill_nan(None) if kind.is_float() else column
                if kind == pl.Time:  # as text, it can be joined with a column of dates
                    column = column.dt.to_string("%H:%M:%S%.f")
                wanted[key] = column if kind.is_temporal() else column.cast(pl.String)
            return (
                pl.scan_parquet(io.BytesIO(data)).select(**wanted).with_row_index("row").collect()
            )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(f"cannot read {self.path} as Parquet: {reason}") from None

    def _assign(self, headers: list[str]) -> dict[str, int]:
        columns = self._named(assign, headers, list(self.roles.values()), self._chosen, self.kind)
        if not columns:
            settings = ", ".join(f"{self.kind}.{key}" for key in self.roles)
            raise InputError(
                f"{self.path}: no column has a familiar name; set any of {settings}; "
                + listing(headers)
                + header_hint(headers, self.kind)
            )
        self.all_headers = headers
        self.headers = {key: headers[index] for key, index in columns.items()}
        return columns

    def _named(self, step: Callable[..., T], *arguments: object) -> T:
        """Run a step whose errors do not yet name the file."""
        try:
            return step(*arguments)
        except InputError as error:
            joint = "," if str(error).startswith("line") else ":"
            raise InputError(f"{self.path}{joint} {error}") from None

    def _announce(self, code_page: str, frame: pl.DataFrame) -> None:
        """A guess that changes no name or number is a note. Any other the user must check."""
        cells = pl.concat([frame[key] for key in self.headers])
        example = cells.filter(cells.str.len_bytes() != cells.str.len_chars()).first()
        if example is None:
            self.note(f"not UTF-8; read as {code_page}")
        else:
            self.warn(
                f"not UTF-8; read as {code_page}, which gives {example!r:.60}. "
                f"If that is garbled, set {self.kind}.encoding"
            )
