"""A study: a scenario, what to vary in it, and over which seeds and policies."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fastmec._analysis.baseline import Choice, checked_choice
from fastmec._errors import InputError, nearest
from fastmec._plugins import is_parameter
from fastmec._scenario import units
from fastmec._scenario.alternatives import RIVAL, without_rivals
from fastmec._scenario.fields import Quantity, SettingError
from fastmec._scenario.load import file_named, load_scenario, resolve_paths, resolve_script
from fastmec._scenario.model import KEYS, TABLES, Scenario, flatten, overlay
from fastmec._scenario.preset import PRESETS
from fastmec._scenario.toml_file import beside, locate, read_toml
from fastmec._storage.sweep_table import Axis
from fastmec._sweeps.axes import Vary, read_axes, read_together

MAX_SEEDS = 100_000
_STUDY_KEYS = ("scenario", "seeds", "policies", "baseline", "from_slot", "vary", "together")

Source = str | os.PathLike[str] | Scenario


@dataclass(frozen=True)
class Study:
    base: str | Scenario = "paper"  # a preset's name, where `settings` has all the rest
    settings: dict[str, Any] = field(default_factory=dict)
    axes: list[Axis] = field(default_factory=list)
    seeds: int = 5
    policies: Sequence[Any] | None = None
    baseline: Choice | None = None
    baseline_may_lapse: bool = False  # flags have replaced what the file's baseline was among
    from_slot: int = 0
    lines: dict[str, str] = field(default_factory=dict)  # the file that sets each key

    def scenario(self, point: Mapping[str, Any]) -> Scenario:
        keys = {key: value for key, value in point.items() if not is_parameter(key)}
        return load_scenario(self.base, **overlay(self.settings, keys))

    def where(self, key: str) -> str:
        """`file, line N: ` if a file set this key."""
        if key not in self.lines:
            return ""
        varied = any(key in axis for axis in self.axes)
        tables = ("vary.", "together.") if varied else ("",)
        return max((locate(self.lines[key], table + key) for table in tables), key=len) + ": "


def load_study(
    source: Source = "paper",
    *,
    vary: Vary | None = None,
    settings: Mapping[str, Any] | None = None,
    **choices: Any,
) -> Study:
    """The study of a preset, scenario or file. `choices` that are not None replace its own."""
    study = _read(source)
    changes = flatten(settings or {})
    added = read_axes({} if vary is None else vary)
    replaced = [set(axis) for axis in added]
    axes = [axis for axis in study.axes if set(axis) not in replaced] + added
    varied = [key for axis in axes for key in axis]
    for key in varied:
        if varied.count(key) > 1:
            raise InputError(f"{key} is varied twice")
        if key in changes:
            raise InputError(f"{key} is both set and varied")
        if key in RIVAL and changes.get(RIVAL[key]) is not None:
            raise InputError(f"{RIVAL[key]} is set and {key} varied, but one replaces the other")
    given = {name: _checked(name, value) for name, value in choices.items() if value is not None}
    if "baseline" not in given:
        given["baseline_may_lapse"] = "policies" in given or len(axes) < len(study.axes + added)
    stale = set(changes).union(*replaced)
    lines = {key: file for key, file in study.lines.items() if key not in stale}
    return replace(
        study, settings=overlay(study.settings, changes), axes=axes, lines=lines, **given
    )


def _read(source: Source) -> Study:
    if isinstance(source, Scenario) or (isinstance(source, str) and source in PRESETS):
        return Study(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a preset's name, a path or a Scenario, not {source!r:.60}")
    path = file_named(source)
    if not (contents := read_toml(path)):
        raise InputError(f"{path} has no settings in it")
    study = _scenario_of(path, contents.pop("scenario", "paper"))
    study = replace(study, settings=without_rivals(study.settings, contents))
    for name, value in contents.items():
        try:
            study = _with_entry(study, path, name, value)
        except InputError as error:
            key = error.key if isinstance(error, SettingError) else name
            raise InputError(f"{locate(path, key)}: {error}") from None
    return study


def _scenario_of(path: str, name: Any) -> Study:
    """The study's starting point: a preset, or a scenario file beside it."""
    if not isinstance(name, str):
        raise InputError(f"{locate(path, 'scenario')}: scenario is a preset's name or a file's")
    if name in PRESETS:
        return Study(name)
    file = beside(path, name)
    try:
        settings = resolve_paths(read_toml(file), file)
    except SettingError as error:
        raise InputError(f"{locate(file, error.key)}: {error}") from None
    return Study(settings=settings, lines=dict.fromkeys(settings, file))


def _with_entry(study: Study, path: str, name: str, value: Any) -> Study:
    if name in ("vary", "together"):
        for table in value if isinstance(value, list) else [value]:
            for key in set(_STUDY_KEYS).intersection(table if isinstance(table, dict) else ()):
                raise SettingError(f"{key} belongs above the first [table]", f"{name}.{key}")
        axes = [
            {key: [_resolved(path, key, value) for value in axis[key]] for key in axis}
            for axis in (read_axes(value) if name == "vary" else _groups(value))
        ]
        lines = {key: path for axis in axes for key in axis}
        return replace(study, axes=study.axes + axes, lines=study.lines | lines)
    if name == "policies":
        return replace(study, policies=[_beside(path, each) for each in _checked(name, value)])
    if name in _STUDY_KEYS:
        return replace(study, **{name: _checked(name, value)})
    if (close := nearest(name, [*_STUDY_KEYS, *KEYS, *TABLES])) in _STUDY_KEYS:
        raise InputError(f"unknown key {name!r}; did you mean {close!r}?")
    settings = resolve_paths({name: value}, path)
    lines = study.lines | dict.fromkeys(settings, path)
    return replace(study, settings=study.settings | settings, lines=lines)


def _resolved(path: str, key: str, value: Any) -> Any:
    return value if is_parameter(key) else resolve_paths({key: value}, path)[key]


def _groups(tables: Any) -> list[Axis]:
    groups = tables if isinstance(tables, list) else [tables]
    if not all(isinstance(group, Mapping) for group in groups):
        raise InputError("keys that move together go under [[together]], each with its values")
    return [read_together(group) for group in groups]


def _beside(path: str, policy: Any) -> str:
    if not isinstance(policy, str):
        raise InputError(f"policies: expected a name, not {policy!r:.60}")
    if policy.endswith((".h5", ".hdf5")):
        return beside(path, policy)
    return resolve_script(policy, path)


def _checked(name: str, value: Any) -> Any:
    if name == "policies":
        return list(value) if isinstance(value, list | tuple) else [value]
    if name == "baseline":
        return checked_choice(value)
    least, most = (1, MAX_SEEDS) if name == "seeds" else (0, 10**9)
    try:
        return int(Quantity(units.COUNT, least, most)(value))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
