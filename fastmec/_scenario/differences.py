"""What a scenario changes in its preset, with units."""

from contextlib import suppress
from typing import Any

from fastmec._display import Block, TextTable, Title, printable
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity, quantity_of
from fastmec._scenario.model import KEYS, Scenario, differences

_ROOM = 50  # for two values, beside the longest key


def scenario_blocks(scenario: Scenario, width: float) -> list[Block]:
    counts = f"{scenario.users:,} users, {scenario.tasks:,} tasks, {scenario.slots:,} slots"
    if not (changed := differences(scenario)):
        return [f"Scenario: the preset {scenario.preset}, unchanged ({counts})"]
    rows: list[Any] = []
    for key, values in changed.items():
        ours, presets = (printable(_written(key, value)) for value in values)
        if len(ours) + len(presets) > _ROOM and width < float("inf"):
            ours = "..." + ours[3 + len(presets) - _ROOM :]
        rows.append([key, ours, presets])
    title = Title(f"Scenario: the preset {scenario.preset}, with these changes ({counts})")
    return [title, TextTable(["key", "value", "preset's"], rows, left=3)]


def _written(key: str, value: Any) -> str:
    reader = quantity_of(KEYS[key])
    if value is None:
        return "unlimited" if reader and reader.dimension is units.BIT_RATE else "-"
    if isinstance(value, tuple) and reader and reader.dimension is not units.COUNT:
        low, high = (_with_unit(end, reader) for end in value)
        number, _, unit = low.partition(" ")
        return low if low == high else f"{number if high.endswith(f' {unit}') else low} to {high}"
    if isinstance(value, bool):
        return str(value).lower()
    if reader and isinstance(value, int | float):
        return _with_unit(value, reader)
    return str(list(value) if isinstance(value, tuple) else value)


def _with_unit(value: float, reader: Quantity) -> str:
    if reader.dimension is units.COUNT:
        return f"{value:,}"
    text = units.format_quantity(float(f"{value:.6g}"), reader.dimension)
    if reader.dimension is units.CYCLES:
        return text
    base = [name for name, scale in reader.dimension.units.items() if scale == 1]
    with suppress(ValueError):
        return f"{float(text):g} {base[0] if base else ''}".strip()  # none of its prefixes fits
    return text
