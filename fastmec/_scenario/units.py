"""Numbers, quantities and ranges as people write them, in base units."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Context, Decimal

from fastmec._errors import InputError


class AmbiguousBits(InputError):
    """A unit such as Mb, which is written for both bits and bytes."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """What a quantity measures. `units` has the usual spellings, `aliases` more in lower case."""

    example: str
    units: Mapping[str, float]
    aliases: Mapping[str, float] = field(default_factory=dict)
    cased: Mapping[str, float] = field(default_factory=dict)  # spellings whose case decides


def _spelled(prefixes: Mapping[str, float], *endings: str) -> dict[str, float]:
    return {prefix + ending: scale for prefix, scale in prefixes.items() for ending in endings}


_SHORT = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_LONG = {"kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12}
_BINARY = {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_BITS = {prefix: scale / 8 for prefix, scale in (_SHORT | _LONG).items()}
_CASED = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_CYCLES = _spelled(_SHORT | _LONG, "cycle", "cycles")
_PER = "/", "per"

NUMBER = Dimension("0.5", {"": 1})
SHARE = Dimension("0.1 or 10%", {"": 1}, {"%": 0.01})
COUNT = Dimension("20 or 1e6", {"": 1, "k": 1e3, "K": 1e3, "M": 1e6})
BYTES = Dimension(
    "2 GB",
    {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12},
    _spelled(_SHORT | _BINARY, "", "b")
    | _spelled(_SHORT | _LONG, "byte", "bytes")
    | _spelled(_BITS, "bit", "bits"),
)
SECONDS = Dimension(
    "5 s",
    {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400},
    dict.fromkeys(["μs", "microsecond", "microseconds"], 1e-6)
    | dict.fromkeys(["msec", "millis", "millisecond", "milliseconds"], 1e-3)
    | dict.fromkeys(["sec", "secs", "second", "seconds"], 1)
    | dict.fromkeys(["m", "mins", "minute", "minutes"], 60)
    | dict.fromkeys(["hr", "hrs", "hour", "hours"], 3600)
    | dict.fromkeys(["day", "days"], 86400),
)
HERTZ = Dimension(
    "30 MHz",
    {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12},
    _spelled(_SHORT, "") | _spelled(_SHORT | _LONG, "hertz"),
)
WATTS = Dimension(
    "0.5 W or 27 dBm",
    {"pW": 1e-12, "nW": 1e-9, "uW": 1e-6, "mW": 1e-3, "W": 1, "kW": 1e3},
    {"μw": 1e-6} | _spelled({"": 1, "milli": 1e-3}, "watt", "watts"),
)
NOISE_DENSITY = Dimension("-174 dBm/Hz", {"W/Hz": 1}, cased={"mW/Hz": 1e-3})
METRES = Dimension(
    "200 m",
    {"m": 1, "km": 1e3},
    _spelled({"": 1, "kilo": 1e3}, "metre", "metres", "meter", "meters")
    | {"ft": 0.3048, "feet": 0.3048, "mi": 1609.344, "miles": 1609.344},
)
CYCLES = Dimension(
    "2e9 or 2 Gcycles",
    {"cycles": 1, "Mcycles": 1e6, "Gcycles": 1e9},
    _SHORT | _LONG | _CYCLES,
)
CYCLES_PER_BIT = Dimension(
    "297 or 297 cycles/bit",
    {"cycles/bit": 1},
    {
        cycles + size: scale / bits
        for cycles, scale in _spelled(_CYCLES | {"": 1}, *_PER).items()
        for size, bits in (_spelled(_SHORT, "bit", "bits") | {"byte": 8}).items()
    },
    {"cycles/b": 1, "cycles/B": 1 / 8},
)
ARRIVAL_RATE = Dimension(
    "0.1/s or 6/min",
    {"/s": 1},
    {"hz": 1}
    | {
        what + per + unit: 1 / seconds
        for what in ("", "req", "request", "requests", "task", "tasks")
        for per in _PER
        for unit, seconds in {**SECONDS.units, **SECONDS.aliases}.items()
    },
)
BIT_RATE = Dimension(
    "1 Gbit/s",
    {"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "Tbit/s": 1e12},
    _spelled(_SHORT, "bps", "bit", "bits/s"),
    _spelled(_CASED, "b/s") | _spelled({p: 8 * scale for p, scale in _CASED.items()}, "B/s", "Bps"),
)
PRICE = Dimension(
    "20 J/GB",
    {"J/TB": 1e-12, "J/GB": 1e-9, "J/MB": 1e-6},
    cased={
        f"{cost}/{prefix}{unit}": per_byte / scale
        for cost in ("J", "")
        for prefix, scale in _CASED.items()
        for unit, per_byte in (("B", 1), ("bit", 8), ("b", 8))
    },
)
SPEED = Dimension(
    "1.5 m/s or 50 km/h",
    {"m/s": 1},
    dict.fromkeys(["km/h", "km/hr", "kmh", "kmph", "kph"], 1 / 3.6) | {"mps": 1, "mph": 0.44704},
)
DECIBELS = Dimension("3 dB", {"dB": 1})
POWER_RATIO = Dimension("4 or 6 dB", {"": 1})
DEGREES = Dimension("-37.8152", {"": 1}, dict.fromkeys(["°", "deg", "degrees"], 1))

LEVEL_UNITS = {WATTS: "dBm", NOISE_DENSITY: "dBm/Hz", POWER_RATIO: "dB"}
_DECIBELS = {
    POWER_RATIO: {"db": 0},
    WATTS: {"dbm": -30, "dbw": 0},
    NOISE_DENSITY: {"dbm/hz": -30, "dbw/hz": 0, "dbm/khz": -60, "dbm/mhz": -90},
}

_QUANTITY = re.compile(r"([+-]?[.,]?\d(?:[\d.,_' ]*\d)?\.?)(e[+-]?\d{1,4})?\s*(\D*)", re.I | re.A)
_BIT_OR_BYTE = re.compile(r"[kKMGT]i?b")
_RANGE_MARK = re.compile(r"\s*(?:\.\.\.?|\u2013|\bto\b|(?<=[^eE\s\[(,-])\s*-)\s*")
_EXACT = Context(prec=60)


def tidy(text: str) -> str:
    """The text with typographic spaces, digits, signs and apostrophes made plain."""
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    # NFKC would turn a superscript into a digit of the number before it.
    return "".join(c if c in "\u00b9\u00b2\u00b3" or "\u2070" <= c <= "\u2079"
                   else unicodedata.normalize("NFKC", c) for c in text).strip()  # fmt: skip


def split_quantity(text: str) -> tuple[str, str, str] | None:
    """The digits, exponent and unit of a text such as `1,5e3 MB`, if it has that form."""
    match = _QUANTITY.fullmatch(tidy(text))
    return None if match is None else (match[1], match[2] or "", match[3])


def states_a_unit(value: object) -> bool:
    """Whether a quantity, or either end of a range, is text that ends in a unit."""
    return any(isinstance(end, str) and end.rstrip()[-1:].isalpha() for end in split_list(value))


def read_digits(digits: str, mark: str) -> str | None:
    """`digits` in Python's spelling if `mark` is the decimal mark, or None if it cannot be."""
    whole, _, fraction = digits.partition(mark)
    groups = r"[+-]?(\d*|\d+(_\d+)+|[1-9]\d{0,2}([.,' ])(\d\d,)*\d{3}(\3\d{3})*)"
    if not re.fullmatch(groups, whole) or not re.fullmatch(r"\d*", fraction):
        return None
    return re.sub(r"[.,_' ]", "", whole) + "." + fraction


def unit_scale(unit: str, dimension: Dimension, lowercase_b: str | None = None) -> float | None:
    """Base units in one `unit`, or None if it is not a multiple of this dimension's."""
    unit = unit.replace(" ", "")
    if not unit:
        return 1
    if exact := dimension.units.get(unit) or dimension.cased.get(unit):
        return exact
    scales = {name.lower(): scale for name, scale in dimension.units.items()}
    if dimension is BYTES and _BIT_OR_BYTE.fullmatch(unit):
        if lowercase_b is None:
            prefix = unit[:-1]
            raise AmbiguousBits(f"{unit} may mean bits or bytes: write {prefix}B or {prefix}bit")
        return dimension.aliases[unit.lower()] / (8 if lowercase_b == "bits" else 1)
    if unit in ("MW", "mHz", "Ms", "Mm"):  # here the case of the prefix is a factor of 1e9
        return None
    return scales.get(unit.lower(), dimension.aliases.get(unit.lower()))


def decibel_offset(unit: str, dimension: Dimension) -> int | None:
    """What turns a level in `unit` into dB of the base unit, or None if it is no unit of levels."""
    return _DECIBELS.get(dimension, {}).get(unit.replace(" ", "").lower())


def parse_exact(value: object, dimension: Dimension, mark: str | None = None) -> Decimal:
    """A finite number or text in base units, unrounded. `mark` is the decimal mark, if known."""
    if isinstance(value, str):
        return _parse_text(value, dimension, mark)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"expected a number such as {dimension.example}, not {value!r:.60}")
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    if not math.isfinite(value):
        raise InputError(f"must be finite, not {value}")
    return Decimal(float(value))


def parse_quantity(value: object, dimension: Dimension) -> float:
    return float(parse_exact(value, dimension))


def _parse_text(text: str, dimension: Dimension, mark: str | None) -> Decimal:
    if re.fullmatch(r"[+-]?(nan|inf|infinity)\b.*", text.strip(), re.I):
        raise InputError(f"must be finite, not {text}")
    digits, exponent, unit = split_quantity(text) or ("?", "", "")
    readings = [plain for each in mark or ".," if (plain := read_digits(digits, each))]
    if not readings:
        raise InputError(f"expected a number such as {dimension.example}, not {text!r:.60}")
    if "," in digits and len(set(readings)) > 1:
        grouped, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"{text!r} is ambiguous: write {grouped} or {decimal}")
    number = Decimal(readings[0] + exponent)
    if (offset := decibel_offset(unit, dimension)) is not None:
        if abs(number) > 1000:
            raise InputError(f"{text!r} is out of range")
        return _EXACT.power(10, (number + offset) / 10)
    scale = unit_scale(unit, dimension)
    if scale is None:
        raise InputError(f"wrong unit in {text!r:.60}: expected something like {dimension.example}")
    return _EXACT.multiply(number, Decimal(repr(scale)))


def split_list(value: object) -> list[object]:
    """The items of a sequence, or of text such as `[a, b]` or `a,b`; else the one value."""
    if isinstance(value, str):
        inner = value.strip().strip("[]()")
        items = re.split(";" if ";" in inner else ",", inner) if inner.strip() else []
        return [item.strip().strip("\"'") for item in items]
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes | set):
        return list(value) if getattr(value, "ndim", 1) else [value]
    return [value]


def split_range(value: object) -> tuple[object, object]:
    """The two ends of a pair or of `1-5MB`, `1MB..5MB` or `[1MB,5MB]`. One value is both."""
    ends = _split_range_text(value) if isinstance(value, str) else split_list(value)
    if len(ends) not in (1, 2):
        raise InputError(f"expected one value or a pair [low, high], not {value!r:.60}")
    return ends[0], ends[-1]


def _split_range_text(text: str) -> list[object]:
    ends = _RANGE_MARK.split(tidy(text).strip("[]()"))
    if len(ends) == 2:
        low, high = map(split_quantity, ends)
        shared_unit = high[2] if low and high and not low[2] else ""
        return [ends[0] + shared_unit, ends[1]]
    items = split_list(text)
    if (whole := split_quantity(text)) and any(read_digits(whole[0], mark) for mark in ".,"):
        if len(items) != 2:
            return [text]
        raise InputError(
            f"{text!r} is ambiguous: write {text.replace(',', '.')} for one value, "
            f"or {text.replace(',', '..')} for a range"
        )
    if len(items) == 2:
        low, high = (split_quantity(str(item)) for item in items)
        if low and high and high[2] and not low[2] and low[0] != "0":
            raise InputError(f"give both ends of {text!r} a unit")
    return items


def format_quantity(value: float, dimension: Dimension) -> str:
    """A value in the largest usual unit that keeps it at 1 or more, such as `2 GB`."""
    fitting = [unit for unit in dimension.units.items() if unit[1] <= abs(value) < 1e3 * unit[1]]
    if dimension in (COUNT, CYCLES) or not fitting:
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}" if value >= 1e6 else f"{value:.12g}")
    name, scale = fitting[-1]
    return f"{value / scale:.12g} {name}".strip()


def density_text(watts_a_hertz: float) -> str:
    return f"{10 * math.log10(watts_a_hertz) + 30:.6g} dBm/Hz"
