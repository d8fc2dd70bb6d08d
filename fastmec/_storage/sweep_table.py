"""What a sweep holds, in memory: its design, and a place for each run's figures."""

import hashlib
import math
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmec._scenario.later_keys import LATER_KEYS
from fastmec._scenario.model import preset_settings
from fastmec._storage.measures import BY_POLICY, MEASURES, Series, resolved

MISSING, DONE, FAILED = 0, 1, 2
ERROR_BYTES = 400
# By percentile, over the tasks that end from each slot to the run's last.
TAILS = {m.percentile: f"p{m.percentile}_delay_onward" for m in MEASURES.values() if m.percentile}
QUANTILES = "delay_quantiles"  # likewise, but only from the start of each of a run's PARTS
FULLEST = "fullest_server"  # the site whose server had the most tasks under way
PARTS = 20
PERCENTS = np.array([*range(1, 100), 99.5, 99.9, 100])
_SPELLED = {"B": "byte", "cycles": "cycle", "J/B": "J/byte"}  # as in run files


class Field(NamedTuple):
    axes: tuple[str, ...]  # after the varied keys and the seed
    dtype: str
    units: str
    blank: Any  # what stands where there is no figure
    later: bool = False  # added after the first release, so a file may lack it
    source: str = ""  # the dataset that a run needs for it, if not that of the same name


def _field(series: Series) -> Field:
    dtype = "<i4" if (series.dtype, series.units) == ("i8", "1") else f"<{series.dtype}"
    blank = np.nan if "f" in dtype else -1
    return Field(("slot", "policy"), dtype, series.units, blank, series.later)


FIELDS = {
    "status": Field((), "i1", "1", MISSING),
    "error": Field((), f"S{ERROR_BYTES}", "1", b""),
    "slots_done": Field((), "<i8", "1", 0),
    "wall_time": Field((), "<f8", "s", np.nan),
    "mean_energy": Field(("policy",), "<f8", "J", np.nan),
    "active": Field(("slot",), "<i4", "1", -1),
    **{name: _field(series) for name, series in BY_POLICY.items()},
    **dict.fromkeys(TAILS.values(), Field(("slot", "policy"), "<f8", "s", np.nan, later=True)),
    QUANTILES: Field(("part", "policy", "percent"), "<f4", "s", np.nan, later=True),
    FULLEST: Field(("policy",), "<i4", "1", -1, later=True, source="cell_server_backlog"),
}
SERIES = ("active", *BY_POLICY)  # as they are in a run

# The keys that move together along one axis, with their values. The first key names the axis.
Axis = dict[str, list[Any]]


@dataclass(frozen=True)
class Design:
    """Which runs a sweep has. Points are numbered in C order over the axes."""

    axes: list[Axis]
    units: dict[str, str]  # by varied key
    seeds: list[int]
    policies: list[str]
    references: list[str]  # the policies that know more than a real server could
    slots: int  # of the longest run
    baseline: str
    from_slot: int
    fingerprints: dict[str, str]  # of all else that decides the figures

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.axes)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def dimensions(self) -> list[str]:
        return [next(iter(axis)) for axis in self.axes]

    def point(self, number: int) -> dict[str, Any]:
        return point_at(self.axes, np.unravel_index(number, self.shape))

    def values(self, key: str) -> list[Any]:
        """A varied key's value at each point."""
        number = next(n for n, axis in enumerate(self.axes) if key in axis)
        indices = np.unravel_index(np.arange(self.points), self.shape)[number]
        return [self.axes[number][key][index] for index in indices.tolist()]

    def run_shape(self, name: str) -> tuple[int, ...]:
        lengths = {"slot": self.slots, "policy": len(self.policies)}
        lengths |= {"part": PARTS, "percent": len(PERCENTS)}
        return tuple(lengths[axis] for axis in FIELDS[name].axes)

    @property
    def size_in_bytes(self) -> int:
        one_run = sum(
            math.prod(self.run_shape(name)) * np.dtype(field.dtype).itemsize
            for name, field in FIELDS.items()
        )
        return one_run * self.points * len(self.seeds)


@dataclass(frozen=True)
class SweepTable:
    design: Design
    scenario: dict[str, Any]  # the first point's
    provenance: dict[str, Any]
    arrays: dict[str, np.ndarray]  # by field: (point, seed, *the field's axes)

    def setting(self, key: str) -> list[Any]:
        """A scenario key's value at each point."""
        design, value = self.design, self.scenario.get(key, LATER_KEYS.get(key))
        if key in design.units:
            return design.values(key)
        constant = [value] * design.points
        if "preset" in design.units and design.fingerprints.get(key) not in (None, mark(constant)):
            by_preset = [preset_settings(name)[key] for name in design.values("preset")]
            if by_preset[0] == value:
                return by_preset
        return constant

    def units(self, name: str) -> str:
        return resolved(FIELDS[name].units, self.setting)

    def record(self, run: tuple[int, int], series: dict[str, np.ndarray], seconds: float) -> None:
        self.clear(run)
        slots = len(series["energy"])
        for name in self.arrays.keys() & series.keys():
            self.arrays[name][run][: len(series[name])] = series[name]
        self.arrays["mean_energy"][run] = series["energy"].mean(axis=0)
        self.arrays["slots_done"][run] = slots
        self.arrays["wall_time"][run] = seconds
        self.arrays["status"][run] = DONE

    def record_failure(self, run: tuple[int, int], cause: str) -> None:
        self.clear(run)
        whole_characters = cause.encode(errors="replace")[:ERROR_BYTES].decode(errors="ignore")
        self.arrays["error"][run] = whole_characters.encode()
        self.arrays["status"][run] = FAILED

    def clear(self, runs: Any) -> None:
        for name, values in self.arrays.items():
            values[runs] = FIELDS[name].blank


def part_starts(slots: Any) -> np.ndarray:
    """The first slot of each part, along a new last axis."""
    return np.multiply.outer(slots, np.arange(PARTS)) // PARTS


def shape_of(axes: list[Axis]) -> tuple[int, ...]:
    return tuple(len(next(iter(axis.values()))) for axis in axes)


def point_at(axes: list[Axis], indices: Iterable[Any]) -> dict[str, Any]:
    along = zip(axes, indices, strict=True)
    return {key: values[index] for axis, index in along for key, values in axis.items()}


def mark(values: Iterable[Any]) -> str:
    """The fingerprint of a setting, from its value at each point."""
    return hashlib.sha256("".join(f"{value!r};" for value in values).encode()).hexdigest()[:16]


def blank_arrays(design: Design, names: Iterable[str]) -> dict[str, np.ndarray]:
    runs = (design.points, len(design.seeds))
    return {
        name: np.full(runs + design.run_shape(name), FIELDS[name].blank, FIELDS[name].dtype)
        for name in names
    }


def coordinates(
    design: Design, fields: Container[str] = ()
) -> dict[str, tuple[str, np.ndarray, str]]:
    """{name: (axis, labels, units)}. A range is labelled by text, beside its two ends."""
    found = {}
    for dimension, axis in zip(design.dimensions, design.axes, strict=True):
        for key, values in axis.items():
            units = _SPELLED.get(design.units[key], design.units[key])
            if numbers := as_numbers(values, design.units[key]):
                found[key] = dimension, np.array(numbers), units
                continue
            found[key] = dimension, np.array([plain_text(value) for value in values]), "1"
            if is_range(values, design.units[key]):
                low, high = np.array([range_ends(value) for value in values]).T
                found[f"{key}_low"] = dimension, low, units
                found[f"{key}_high"] = dimension, high, units
    found["seed"] = "seed", np.array(design.seeds), "1"
    found["slot"] = "slot", np.arange(design.slots), "1"
    found["policy"] = "policy", np.array(design.policies), "1"
    if QUANTILES in fields:
        found["part"] = "part", np.arange(PARTS), "1"
        found["percent"] = "percent", PERCENTS, "1"
    return found


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_numbers(values: list[Any], units: str) -> list[float] | None:
    """The values, if all are numbers. A rate with no limit counts as infinite."""
    numbers = [math.inf if value is None and units == "bit/s" else value for value in values]
    return numbers if all(map(is_number, numbers)) else None


def is_range(values: list[Any], units: str) -> bool:
    """Single numbers may be among ranges. A list without units, as of layers' widths, is none."""
    singles = [value for value in values if not isinstance(value, list)]
    return units != "1" and len(singles) < len(values) and all(map(is_number, singles))


def range_ends(value: Any) -> tuple[float, float]:
    return (value[0], value[-1]) if isinstance(value, list) else (value, value)


def plain_text(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(plain_text, value)) + "]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)
