"""What a scenario changes in its preset, with units."""

from contextlib import suppress
from typing import Any

from pydantic.fields import FieldInfo

from fastmec._display import TextBlock, TextTable, Title, printable
from fastmec._scenario import units
from fastmec._scenario.fields import Quantity, quantity_of
from fastmec._scenario.frames import Frame

_ROOM = 50  # for two values, beside the longest key


def scenario_blocks(
    preset: str, counts: str, rows: list[list[str]], width: float
) -> list[TextBlock]:
    """Each of `rows` has a changed key, its value and the preset's value."""
    if not rows:
        return [f"Scenario: the preset {preset}, unchanged ({counts})"]
    shown: list[Any] = []
    for key, ours, presets in (map(printable, row) for row in rows):
        if len(ours) + len(presets) > _ROOM and width < float("inf"):
            ours = "..." + ours[3 + len(presets) - _ROOM :]
        shown.append([key, ours, presets])
    title = Title(f"Scenario: the preset {preset}, with these changes ({counts})")
    return [title, TextTable(["key", "value", "preset's"], shown, left=3)]


def written(value: Any, field: FieldInfo) -> str:
    reader = quantity_of(field)
    if value is None:
        return "unlimited" if reader and reader.dimension is units.BIT_RATE else "-"
    if isinstance(value, tuple) and reader and reader.dimension is not units.COUNT:
        low, high = (_with_unit(end, reader) for end in value)
        number, _, unit = low.partition(" ")
        return low if low == high else f"{number if high.endswith(f' {unit}') else low} to {high}"
    if isinstance(value, Frame):
        return repr(value)
    if isinstance(value, bool):
        return str(value).lower()
    if reader and isinstance(value, int | float):
        return _with_unit(value, reader)
    return str(list(value) if isinstance(value, tuple) else value)


def _with_unit(value: float, reader: Quantity) -> str:
    if reader.dimension is units.COUNT:
        return f"{value:,}"
    if reader.dimension is units.NOISE_DENSITY:
        return units.density_text(value)
    if reader.dimension is units.ARRIVAL_RATE:
        return f"{value:.6g}/s"
    if reader.dimension is units.CYCLES_PER_BIT:
        return f"{value:.6g}"
    text = units.format_quantity(float(f"{value:.6g}"), reader.dimension)
    if reader.dimension is units.CYCLES:
        return text
    base = [name for name, scale in reader.dimension.units.items() if scale == 1]
    with suppress(ValueError):
        return f"{float(text):g} {base[0] if base else ''}".strip()  # none of its prefixes fits
    return text
