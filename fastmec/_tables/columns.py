"""Which column plays which role, and the unit that its header states."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastmec._errors import InputError
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity
from fastmec._scenario.tables import FileSettings

UNUSED = "none"  # Set in place of a column's name, it leaves the role empty.
_ENDING = re.compile(r"(id|name|no|number|hash|名称|名|编号)$")


@dataclass(frozen=True, eq=False)
class Role:
    """A column that a table may have. `key` is also the setting that names it.

    A header equal to `key` wins, then one among `names`, then one among `vague`. Names are
    separated by spaces, in lower case and without punctuation.
    """

    key: str
    names: str
    vague: str = ""
    quantity: Quantity | None = None  # the units and the range of a column of numbers

    def rank(self, header: str) -> int | None:
        """How well `header` fits, 0 being best; None if it does not."""
        stem = self.split(header)[0]
        if stem == self.key.replace("_", ""):
            return 0
        bare = stem if self.quantity else _ENDING.sub("", stem)
        for rank, names in enumerate((self.names, self.vague), start=1):
            if {stem, bare} & set(names.split()):
                return rank
        return None

    def rivals(self, header: str, others: Sequence[str]) -> list[str]:
        """Those of `others` that fit too. A vague name is no rival of the key's own."""
        worst = 1 if self.rank(header) == 0 else 2
        return [each for each in others if (rank := self.rank(each)) is not None and rank <= worst]

    def split(self, header: str) -> tuple[str, str]:
        """The header's name, folded, and its unit as written: `Size (MB)` is size and MB."""
        header = unicodedata.normalize("NFKC", header).strip()
        if bracket := re.fullmatch(r"(.+?)[(\[](?:in )?(.*)[)\]]", header):
            return fold(bracket[1]), bracket[2].strip()
        for gap in re.finditer(r"(?:[\s_]in)?[\s_/.,-]+|(?<=[a-z])(?=[A-Z])", header):
            name, unit = header[: gap.start()], _plain_case(header[gap.end() :], header)
            if name and unit and self.is_unit(unit):
                return fold(name), unit
        whole_word = len(header) > 2 and self.is_unit(header.lower())  # such as `minute`
        return fold(header), header.lower() if whole_word else ""

    def is_unit(self, word: str) -> bool:
        if self.quantity is None:
            return False
        known = units.unit_scale(word, self.quantity.dimension, "bytes") is not None
        return known or units.decibel_offset(word, self.quantity.dimension) is not None


def _plain_case(unit: str, header: str) -> str:
    """In `size_kb`, `POWER_MW` and `timeMs`, case is the header's style and not the unit's."""
    if header.islower() and unit.endswith("b"):
        return unit.upper()
    return unit.lower() if unit in ("MW", "Ms") else unit


@functools.lru_cache(4096)  # the search for a header folds each cell for every role
def fold(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


_rank = functools.lru_cache(4096)(Role.rank)  # each delimiter tried gives the same cells again


def matches(headers: Sequence[str], role: Role, chosen: str | None) -> list[int]:
    """The columns that fit a role best: those called `chosen`, if the user chose."""
    ranks = [_rank(role, h) if chosen is None else _likeness(h, chosen, role) for h in headers]
    best = min((rank for rank in ranks if rank is not None), default=-1)
    return [index for index, rank in enumerate(ranks) if rank == best]


def _likeness(header: str, chosen: str, role: Role) -> int | None:
    if header.strip() == chosen.strip():
        return 0
    spellings, name = [fold(header), role.split(header)[0]], fold(chosen)
    return 1 + spellings.index(name) if name and name in spellings else None


def assign(
    headers: Sequence[str], chosen: Mapping[Role, str | None], settings: FileSettings
) -> dict[str, int]:
    """The column of each role that has one. `chosen` has every role, with its name if set."""
    table, path = settings.table, settings.file
    columns: dict[str, int] = {}
    for role, name in sorted(chosen.items(), key=lambda pair: pair[1] is None):
        free = [
            header if name is not None or index not in columns.values() else ""
            for index, header in enumerate(headers)
        ]
        found = matches(free, role, name)
        if len(found) > 1:
            rivals = " and ".join(repr(headers[index]) for index in found)
            distinct = len({headers[index] for index in found}) > 1
            remedy = f"set {table}.{role.key} to one of them" if distinct else "rename one"
            raise InputError(f"{path}: the columns {rivals} could each be the {role.key}; {remedy}")
        if found:
            columns[role.key] = found[0]
        elif name not in (None, UNUSED):
            missing = f"no column is called {name!r} ({table}.{role.key})"
            raise InputError(f"{path}: {missing}; {listing(headers, table, name)}")
    return {role.key: columns[role.key] for role in chosen if role.key in columns}


def listing(headers: Sequence[str], table: str, sought: str | None = None) -> str:
    """The columns, and a hint where they suggest that the header or the delimiter is wrong."""
    text = f"the columns are {quoted(headers)}"
    numbered = any(re.match(r"[+-]?\d", each) for each in (*headers, sought or ""))
    if numbered and any(header != str(n) for n, header in enumerate(headers, start=1)):
        text += f" (if the file has no header, set {table}.header_line = 0)"
    if len(headers) == 1:
        text += f" (if a line has more fields, set {table}.delimiter)"
    return text


def quoted(headers: Sequence[str]) -> str:
    shown = ", ".join(repr(header[:40]) for header in headers[:50])
    return f"{shown}, ..." if len(headers) > 50 else shown
