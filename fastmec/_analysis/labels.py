"""Values and names as people read them, in tables, plots and messages."""

import math
import re
from collections.abc import Container, Iterable, Mapping
from typing import Any

from fastmec._display import printable
from fastmec._errors import unknown
from fastmec._scenario.units import density_text
from fastmec._storage.sweep_table import is_number, plain_text

_REFERENCE = " (reference)"
_WORDS = {"cycles": "computation load", "zipf": "Zipf", "tx": "transmit", "cpu": "CPU"}
_WORDS |= {"rician": "Rician", "k": "K"}
_COUNTS = ("users", "tasks", "channels", "slots", "cells", "neighbours")
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_PREFIXED = {"B": (0, 12), "Hz": (0, 12), "W": (-12, 0), "s": (-6, 0), "cycles": (0, 12)}
_PREFIXED["bit/s"] = (0, 12)


def scaled_unit(largest: float, units: str) -> tuple[float, str]:
    """(divisor, unit) that suit values up to `largest`: 2e9 B gives (1e9, "GB")."""
    if units == "J/B":
        return 1e-9, "J/GB"
    if units not in _PREFIXED or largest <= 0:
        return 1, "" if units == "1" else units
    lowest, highest = _PREFIXED[units]
    power = min(max(3 * math.floor(math.log10(largest) / 3), lowest), highest)
    return 10.0**power, _PREFIXES[power] + units


def value_text(value: Any, units: str = "1") -> str:
    if value is None and units == "bit/s":
        return "unlimited"
    if is_number(value) and units == "W/Hz":
        return density_text(value)
    ends = value if isinstance(value, list) else [value]
    if not ends or not all(map(is_number, ends)) or (units == "1" and ends is value):
        return printable(plain_text(value))
    divisor, unit = scaled_unit(max(ends), units)
    numbers = [
        f"{end:,}" if isinstance(end, int) and divisor == 1 else f"{end / divisor:.6g}"
        for end in ends
    ]
    return f"{'-'.join(numbers)} {unit}".strip()


def point_text(point: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(f"{key} = {value_text(v, units.get(key, '1'))}" for key, v in point.items())


def key_words(key: str) -> str:
    return " ".join(_WORDS.get(word, word) for word in re.split("[._]", key))


def setting_words(key: str, value: str, new_name: str | None = None) -> str:
    """For a plot: "20 users", or "Zipf exponent 0.4"; or under the user's name for the key."""
    if new_name is not None:
        return f"{new_name} = {value}"
    if key in _COUNTS:
        return f"{value} {key.removesuffix('s') if value == '1' else key}"
    return key_words(key) + (" " if value[:1].isdigit() else ": ") + value


def capitalised(text: str) -> str:
    """A Greek letter is left, since its capital is another symbol."""
    return text[:1].upper() + text[1:] if text[:1] < "\N{GREEK CAPITAL LETTER HETA}" else text


def policy_text(name: str, references: Container[str]) -> str:
    return printable(name) + (_REFERENCE if name in references else "")


def renamed(label: str, names: Mapping[str, str] | None) -> str:
    """The user's name for a policy, solver or value, if there is one."""
    given = {_bare(old): new for old, new in (names or {}).items()}
    return given.get(_bare(label), label)


def check_names(names: Mapping[str, str] | None, labels: Iterable[str]) -> None:
    known = dict.fromkeys(label.removesuffix(_REFERENCE) for label in labels)
    for old in names or ():
        if _bare(old) not in map(_bare, known):
            raise unknown("name to replace,", str(old), known)


def _bare(label: object) -> str:
    return printable(str(label)).removesuffix(_REFERENCE).replace(" ", "").replace(",", "")
