"""From a preset, a file or `--set` texts to a scenario."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from fastmec._errors import InputError, unknown
from fastmec._scenario.fields import SettingError
from fastmec._scenario.model import FILE_TABLES, Scenario, build, flatten, overlay
from fastmec._scenario.preset import PRESETS
from fastmec._scenario.toml_file import beside, locate, read_toml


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
    path = file_named(source)
    try:
        return build(overlay(resolve_paths(read_toml(path), path), overrides))
    except SettingError as error:
        if error.key in overrides:
            raise
        raise InputError(f"{locate(path, error.key)}: {error}") from None


def file_named(source: str | os.PathLike[str]) -> str:
    """The path of a scenario or study file. A bare word that is no file is a mistyped preset."""
    path = os.path.expanduser(source)
    if not os.path.exists(path) and not any(mark in path for mark in "./\\"):
        raise unknown("preset or file", path, PRESETS)
    return path


def resolve_paths(settings: Mapping[str, Any], file: str | os.PathLike[str]) -> dict[str, Any]:
    """Settings read from `file`, by dotted key, with their paths made relative to it."""
    values = flatten(settings)
    for key in (f"{table}.file" for table in FILE_TABLES):
        if isinstance(values.get(key), str):
            values[key] = beside(file, values[key])
    if isinstance(values.get("solver"), str):
        values["solver"] = resolve_script(values["solver"], file)
    return values


def resolve_script(method: str, file: str | os.PathLike[str]) -> str:
    """A policy or solver named in `file`, with the path of any `file.py:Class` relative to it."""
    script, _, name = method.rpartition(":")
    return f"{beside(file, script)}:{name}" if script.endswith(".py") else method


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from `KEY=VALUE` texts. Units and ranges stay text, for the scenario to read."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"expected KEY=VALUE, such as users=100, not {setting!r}")
        if key.endswith(".delimiter"):  # A delimiter may be a space or a tab.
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
