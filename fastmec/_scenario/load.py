"""From a preset, a file or `--set` texts to a scenario."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from fastmec._errors import InputError, unknown
from fastmec._scenario.model import FILE_TABLES, Scenario, SettingError, build, flatten, overlay
from fastmec._scenario.preset import PRESETS
from fastmec._scenario.toml_file import beside, locate, read_toml

__all__ = ["PRESETS", "load_scenario", "parse_settings", "resolve_paths"]


def load_scenario(
    source: str | os.PathLike[str] | Scenario = "paper", **overrides: Any
) -> Scenario:
    """The scenario of a preset, a TOML file or another scenario, with `overrides` applied.

    An override is a number in base units or text with a unit. A table's keys come in a dict,
    `trace={"file": "requests.csv"}`, or dotted, `**{"trace.window": "5 min"}`.
    """
    if isinstance(source, Scenario):
        return source.replace(**overrides)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a preset's name, a path or a Scenario, not {source!r:.60}")
    overrides = flatten(overrides)
    if source in PRESETS:
        return build({"preset": source} | overrides)
    name = os.fspath(source)
    if not os.path.exists(name) and not any(mark in name for mark in "./\\"):
        raise unknown("preset or file", name, PRESETS)
    path = os.path.expanduser(name)
    try:
        return build(overlay(resolve_paths(read_toml(path), path), overrides))
    except SettingError as error:
        if error.key in overrides:
            raise
        raise InputError(f"{locate(path, error.key)}: {error}") from None


def resolve_paths(settings: Mapping[str, Any], file: str | os.PathLike[str]) -> dict[str, Any]:
    """Settings read from `file`, by dotted key, with their paths made relative to it."""
    values = flatten(settings)
    for key in (f"{table}.file" for table in FILE_TABLES):
        if isinstance(values.get(key), str):
            values[key] = beside(file, values[key])
    script, _, name = str(values.get("solver")).rpartition(":")
    if script.endswith(".py"):
        values["solver"] = f"{beside(file, script)}:{name}"
    return values


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from `KEY=VALUE` texts. Units and ranges stay text, for the scenario to read."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"expected KEY=VALUE, such as users=100, not {setting!r}")
        if key.endswith(".delimiter"):  # which may be a space or a tab
            text = text or setting.partition("=")[2]
        overrides |= flatten({key: _value(key, text)})
    return overrides


def _value(key: str, text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if key.partition(".")[0] in FILE_TABLES:
        return text or None  # a column may be called 007 or true; nothing unsets the key
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
