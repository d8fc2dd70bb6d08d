"""The commented scenario file that `fastmec init` writes."""

import inspect
import json
import re
import textwrap
from typing import Any

from fastmec._scenario.alternatives import derived_values
from fastmec._scenario.model import KEYS, TABLES, preset_settings
from fastmec._scenario.preset import preset_values

_INTRODUCTION = """\
A fastmec scenario. Run it with `fastmec run FILE`. To change a key, remove the # before it. \
Quantities are numbers in seconds, hertz, watts, bytes and metres, or text with a unit. \
A range is a pair, or one value.\
"""
# Shown for keys that are unset by default. A column's example is the key's own name.
_EXAMPLES: dict[str, Any] = {
    "trace.file": "requests.csv",
    "task_table.file": "tasks.csv",
    "user_table.file": "users.csv",
    "site_table.file": "sites.csv",
    "movement.file": "movement.csv",
    "base_x": 0,
    "base_y": 0,
    "gains.file": "gains.npy",
    "gains.dataset": "gains",
    "gains.rows": "slots",
    "gains.unit": "ratio",
    "cache_share": 0.1,
    "task_deadline": ["1 s", "5 s"],
    "cycles_per_bit": [50, 200],
    "noise_density": "-174 dBm/Hz",
    "arrival_rate": "0.1/s",
    "uplink_rate": "14 Mbit/s",
    "encoding": "utf-8",
    "delimiter": ",",
    "decimal": ".",
    "header_line": 1,
    "sheet": "Sheet1",
    "requests_per_slot": 20,
    "window": "5 min",
    "longest_gap": "5 min",
    "time_unit": "s",
    "date_order": "dmy",
    "time_format": "%d.%m.%Y %H:%M",
    "time_zone": "UTC",
    "start": "2025-01-01",
    "end": "2025-01-08",
    "top_users": 1000,
    "top_tasks": 100,
    "size_unit": "MB",
    "lowercase_b": "bytes",
    "base_latitude": -37.8152,
    "base_longitude": 144.9748,
}


def template(preset: str = "paper") -> str:
    """A scenario file that equals `preset`, with every key explained and commented out."""
    settings = preset_settings(preset)
    # A key that follows from another shows that value, not the one that it inherited.
    values = {**settings, **preset_values(preset), **derived_values(settings)}
    lines, current = _comment(_INTRODUCTION), ""
    for key, field in KEYS.items():
        table, _, name = key.rpartition(".")
        if table != current:
            current = table
            about = (inspect.getdoc(TABLES[table]) or "").partition("\n")[0]
            lines += ["", "", *_comment(about), f"[{table}]"]
        value, about = values[key], field.description or ""
        if value is None:
            value = _EXAMPLES.get(key, _EXAMPLES.get(name, name))
            about += " For example:"
        lines += ["", *_comment(about), f"{'' if key == 'preset' else '#'}{name} = {_toml(value)}"]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 98)]


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and value >= 1e6 and float(f"{value:g}") == value:
        return re.sub(r"e\+0*", "e", f"{value:g}")
    return json.dumps(value)
