"""The one reader of every kind of table."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from fastmec._errors import InputError, warn
from fastmec._kernels.support.arrays import Floats
from fastmec._scenario.frames import Frame
from fastmec._scenario.tables import FileSettings
from fastmec._tables.columns import Role, assign, listing, matches, quoted
from fastmec._tables.delimited import DelimitedText
from fastmec._tables.rows import open_rows
from fastmec._tables.source import OWN_LOADING, read_source
from fastmec._tables.typed import TypedRows

_PACKED_CELLS = {
    r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\(": "geometries as WKT",
    r"b['\"]\\x01|010[1-6]0000[02]0[0-9A-F]{32}": "geometries as WKB",
    r"[\[({].+,.+[\])}]$": "lists within its cells",
    r"-?\d+\.\d+ ?[/,; ] ?-?\d+\.\d+$": "two coordinates in one cell",
}


@dataclass
class Report:
    """What reading found out, gathered for `Inputs`.

    A result that an earlier release began goes on `as_released`: with that release's misreadings.
    """

    as_released: bool = False
    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def check_skipped(self, settings: FileSettings, skipped: int, total: int, first: str) -> None:
        if 2 * skipped > total and not self.as_released:
            raise InputError(
                f"{settings.file}: {settings.table}.on_bad would skip most of it, first {first}. "
                f"Check its columns and its format, or {OWN_LOADING}"
            )


class Table:
    """A file's columns by role, as trimmed text, null where empty. Blank rows are gone.

    `frame` also has `row`, from which errors find their line. Parquet's times keep their type.
    `suggest` sees the headers and `sample`, and names columns for roles that no setting does.
    """

    def __init__(
        self,
        settings: FileSettings,
        roles: Sequence[Role],
        report: Report,
        suggest: Callable[["Table"], Mapping[str, str]] | None = None,
        data: bytes | None = None,
    ) -> None:
        """`data` is the file's contents, if the caller has read and hashed them."""
        assert settings.file is not None
        self.kind, self.path = settings.table, settings.file
        self.settings, self.report = settings, report
        self.roles = {role.key: role for role in roles}
        self._chosen = {role: getattr(settings, role.key, None) for role in roles}
        if data is None:
            data, report.hashes[self.kind] = read_source(self.path)
        rows, guess = open_rows(data, settings, self._count_known, report.as_released)
        del data  # `rows` has its own copy.
        self._rows, self.all_headers = rows, rows.headers
        self.layout = rows.layout if isinstance(rows, DelimitedText) else None
        self.delimiter = self.layout.delimiter if self.layout else None  # None for Parquet and JSON
        self.skips_bad = settings.on_bad == "skip"
        self._bad_rows, self.first_bad = set[int](), ""
        found = suggest(self) if suggest else {}
        self._chosen |= {r: found.get(r.key) for r, name in self._chosen.items() if name is None}
        columns = assign(rows.headers, self._chosen, settings)
        self.headers = {key: rows.headers[index] for key, index in columns.items()}  # by role
        if not columns:
            keys = self.setting_names(self.roles)
            raise self.column_error(f"no column has a familiar name; set any of {keys}")
        records = self.read(columns)
        self.frame = records.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
        self._account_for_lines(rows, len(records))
        if self.frame.is_empty():
            raise InputError(f"{self.path} has no rows of data")
        if guess:
            self._announce(guess)

    def sample(self, index: int) -> list[str]:
        """The first cells of a column."""
        return [row[index] if index < len(row) else "" for row in self._rows.sample]

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """Any columns of the file, with `row`, and with its blank rows."""
        trimmed = pl.col(pl.String).str.strip_chars().replace("", None)
        return self._rows.read(columns).lazy().with_columns(trimmed).collect()

    def unit(self, key: str) -> str:
        """What the header of a role's column gives as its unit, if anything."""
        return self.roles[key].split(self.headers[key])[1]

    def note(self, text: str) -> None:
        self.report.notes.append(f"{self.path.name}: {text}")

    def warn(self, text: str) -> None:
        warn(f"{self.path.name}: {text}")

    def note_columns(self, keys: Sequence[str], also_used: Sequence[str] = ()) -> list[str]:
        """Say which columns are used, and warn where another fits too. Gives the unused ones."""
        used = {key: self.headers[key] for key in keys if key in self.headers}
        taken = {"", *used.values(), *also_used}
        unused = [header for header in self.all_headers if header not in taken]
        chosen = ", ".join(f"{key}={header!r}" for key, header in used.items())
        self.note(f"columns {chosen}" + (f"; not used: {quoted(unused)}" if unused else ""))
        for key, header in used.items():
            settable = hasattr(self.settings, key) and self._chosen[self.roles[key]] is None
            if settable and (rivals := self.roles[key].rivals(header, unused)):
                self.warn_of_rival(key, header, rivals[0])
        return unused

    def warn_of_blanks(self, key: str, column: Floats) -> None:
        if (blank := np.isnan(column)).any():
            self.warn(
                f"no {key} in {blank.sum():,} of {len(blank):,} rows, first "
                f"{self.place(int(blank.argmax()))}; the scenario gives it there"
            )

    def warn_of_rival(self, key: str, header: str, rival: str) -> None:
        self.warn(
            f"{header!r} is read as the {key}, but {rival!r} could be; "
            f"set {self.kind}.{key} to the right one"
        )

    def place(self, index: int) -> str:
        """Where a row of `frame` stands in the file."""
        row = self.frame["row"][index]
        if isinstance(self._rows, DelimitedText):
            return f"line {self._rows.lines([row])[0]}"
        return f"row {row} (from 0)" if isinstance(self.path, Frame) else f"row {row + 1}"

    def error(self, index: int, key: str, problem: str) -> InputError:
        """The error for one cell of `frame`. `problem` continues a sentence about its value."""
        return InputError(f"{self.path}, {self._about(index, key, problem)}")

    def column_error(self, problem: str) -> InputError:
        for form, what in _PACKED_CELLS.items():
            if any(re.match(form, cell) for row in self._rows.sample[:20] for cell in row):
                problem = f"it has {what}; to use those, {OWN_LOADING}. As it is, {problem}"
        return InputError(f"{self.path}: {problem}; {listing(self.all_headers, self.kind)}")

    def setting_names(self, keys: Iterable[str]) -> str:
        return ", ".join(f"{self.kind}.{key}" for key in keys)

    def require(self, keys: Sequence[str]) -> None:
        """Raise unless each of these roles has a column."""
        if missing := [key for key in keys if key not in self.headers]:
            roles, remedy = " or the ".join(missing), self.setting_names(missing)
            raise self.column_error(f"no column is plainly the {roles}; set {remedy}")

    def check_count(self, count: int, most: int, what: str, remedy: str = "cut it down") -> None:
        if count > most:
            raise InputError(f"{self.path} has {count:,} {what}s; the limit is {most:,}: {remedy}")

    def refuse(self, wrong: pl.Series, key: str, problem: str) -> None:
        """Raise the error for the first row that `wrong` marks, if any."""
        if wrong.any():
            raise self.error(wrong.arg_true()[0], key, problem)

    def reject(self, wrong: pl.Series, key: str, problem: str) -> pl.Series:
        """Raise for the first wrong row, or under on_bad = "skip" mark all for leaving out."""
        wrong = wrong.fill_null(False)
        if wrong.any():
            self._skip(int(wrong.sum()), "cell", self._about(wrong.arg_true()[0], key, problem))
            self._bad_rows.update(self.frame["row"].filter(wrong))
        return wrong

    def drop(self, unwanted: pl.Series, if_all: str) -> None:
        """Take rows out of `frame`. `if_all` is the error if that would leave none."""
        if unwanted.all():
            raise InputError(f"{self.path}: {if_all}")
        if unwanted.any():
            self._skipped += int(self.frame["row"].filter(unwanted).is_in(self._bad_rows).sum())
            total = max(self._total, len(unwanted))
            self.report.check_skipped(self.settings, self._skipped, total, self.first_bad)
            self.frame = self.frame.filter(~unwanted)

    def close(self) -> None:
        """Free the file's contents. Notes and warnings still work; samples and errors do not."""
        self.frame = self.frame.clear()
        del self._rows

    def _about(self, index: int, key: str, problem: str) -> str:
        value = str(self.frame[key][index] or "")[:60]
        return f"{self.place(index)}, column {self.headers[key]!r}: {value!r} {problem}"

    def _skip(self, count: int, what: str, first: str) -> None:
        if not self.skips_bad:
            way_on = f'{self.kind}.on_bad = "skip" would leave out such {what}s'
            raise InputError(f"{self.path}, {first}. {way_on}")
        self.first_bad = self.first_bad or first
        self.report.counts[f"{self.kind}_bad_{what}s"] += count
        self.warn(f"skipped {count:,} bad {what}{'s' if count > 1 else ''}, first {first}")

    def _count_known(self, headers: Sequence[str]) -> int:
        names = [header for header in headers[:500] if header[:1] not in "0123456789"]
        chosen = self._chosen.items()
        return sum(bool(matches(headers if name else names, role, name)) for role, name in chosen)

    def _account_for_lines(self, rows: DelimitedText | TypedRows, records: int) -> None:
        """Say what became of every line that is neither the header nor a row."""
        self._skipped, self._total = len(rows.faults), len(rows.faults) + len(self.frame)
        if rows.faults:
            self._skip(len(rows.faults), "line", "line {}: {}".format(*min(rows.faults.items())))
            self.report.check_skipped(self.settings, self._skipped, self._total, self.first_bad)
        header = self.layout.header_line if self.layout else 0
        text = rows if isinstance(rows, DelimitedText) else None
        others = {
            "above the header": max(header - 1, 0),
            "blank or comments": records - len(self.frame),
            "within quoted values": text.continued if text else 0,
            "bad": len(rows.faults),
        }
        if any(others.values()):
            parts = {"of data": len(self.frame), "of header": min(header, 1)} | others
            self.report.counts[f"{self.kind}_lines"] = total = sum(parts.values())
            said = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
            self.note(f"{total:,} {'lines' if text else 'records'}: {said}")
        if text and text.joined:
            self.warn(
                f"a quote on line {text.joined[0]} runs over what look like other rows; close it, "
                f'or set {self.kind}.on_bad = "skip" to leave that line out and read them'
            )

    def _announce(self, code_page: str) -> None:
        """A guess that changes no name or number is a note. Any other the user must check."""
        cells = pl.concat([self.frame[key].cast(pl.String) for key in self.headers])
        example = cells.filter(cells.str.len_bytes() != cells.str.len_chars()).first()
        if example is None:
            self.note(f"not UTF-8; read as {code_page}")
        else:
            self.warn(
                f"not UTF-8; read as {code_page}, which gives {example!r:.60}. "
                f"If that is garbled, set {self.kind}.encoding"
            )
