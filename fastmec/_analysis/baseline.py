"""What a sweep's savings refer to: a policy, a value of a varied key, or several of these."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter

from fastmec._analysis.labels import value_text
from fastmec._errors import InputError, unknown
from fastmec._plugins import is_parameter, parameter_value
from fastmec._scenario.load import parse_settings
from fastmec._scenario.model import KEYS, flatten
from fastmec._storage.sweep_table import Axis, Design, plain_text

Choice = str | Mapping[str, Any]  # "lmp", "lmp,solver=exact" or {"solver": "exact"}

_TERM = re.compile(r"""(?:"(?:\\.|[^"\\])*"|\[[^\]]*\]|[^,])+""")


@dataclass(frozen=True)
class Baseline:
    """A row is compared with the one that has these indices, and is otherwise like itself."""

    text: str  # It reads back as the same baseline.
    indices: dict[int, int]  # by axis of `with_policies`

    def of(self, values: np.ndarray, design: Design) -> np.ndarray:
        """The baseline's value for each of `values`, which is (point, seed, policy)."""
        grid = values.reshape(design.shape + values.shape[1:])
        chosen = grid
        for axis, index in self.indices.items():
            chosen = chosen.take([index], axis=-1 if axis == len(design.axes) else axis)
        return np.broadcast_to(chosen, grid.shape).reshape(values.shape)

    def is_trivial(self, design: Design) -> bool:
        """Whether every row is compared with itself."""
        lengths = *design.shape, len(design.policies)
        return all(lengths[axis] == 1 for axis in self.indices)


def with_policies(design: Design) -> list[Axis]:
    return [*design.axes, {"policy": design.policies}]


def axis_numbers(design: Design) -> dict[str, int]:
    """For each varied key and "policy", its axis among those of `with_policies`."""
    return {key: number for number, axis in enumerate(with_policies(design)) for key in axis}


def check_varied(design: Design, key: str | None, prefix: str = "") -> None:
    if key is not None and key not in axis_numbers(design):
        varied = ", ".join(design.units) or "only the seed"
        raise InputError(f"{prefix}this sweep varies {varied}, not {key!r}")


def default_baseline(design: Design) -> Choice:
    """`none`, or the first policy. With only one, `local` or the first of the varied solvers."""
    number = next(
        (n for n, axis in enumerate(design.axes) if len({*axis.get("solver", ())}) > 1), None
    )
    if number is None or len(design.policies) > 1:
        return "none" if "none" in design.policies else design.policies[0]
    axis = design.axes[number]
    index = axis["solver"].index("local") if "local" in axis["solver"] else 0
    return {key: values[index] for key, values in axis.items()}


def checked_choice(choice: object) -> Choice:
    if not isinstance(choice, str | Mapping) or not (choice or choice == ""):
        raise InputError(f"baseline: expected a policy's name or KEY=VALUE, not {choice!r:.60}")
    return choice


def find_baseline(design: Design, choice: Choice, written: Sequence[Axis] = ()) -> Baseline:
    """`written` are the axes as the study gave them, so that file.py:Class names its solver."""
    axes = with_policies(design)
    found: dict[int, set[int]] = {}
    for key, value in _terms(design, checked_choice(choice)):
        number, indices = _located(design, key, value, written)
        found[number] = found.get(number, indices) & indices
    for number, indices in found.items():
        keys = " and ".join(axes[number])
        if not indices:
            raise InputError(f"baseline {choice!r} names different values of {keys}: give one")
        if len(indices) > 1:
            raise InputError(f"baseline {choice!r} fits {len(indices)} points: give {keys}")
    chosen = {number: min(found[number]) for number in sorted(found)}
    return Baseline(_text(design, chosen), chosen)


def _terms(design: Design, choice: Choice) -> list[tuple[str | None, Any]]:
    """(key, value), with no key for a bare value."""
    if isinstance(choice, Mapping):
        others = {k: v for k, v in choice.items() if k == "policy" or is_parameter(str(k))}
        settings = flatten({key: value for key, value in choice.items() if key not in others})
        return [*settings.items(), *others.items()]
    if choice in design.policies:
        return [("policy", choice)]
    terms: list[tuple[str | None, Any]] = []
    for term in _TERM.findall(choice) or [choice]:
        key, equals, value = (part.strip() for part in term.partition("="))
        terms.append(
            (key, value) if equals else ("policy" if key in design.policies else None, key)
        )
    return terms


def _located(
    design: Design, key: str | None, value: Any, written: Sequence[Axis]
) -> tuple[int, set[int]]:
    """The axis that has this value, and its indices there."""
    axes, axis_of = with_policies(design), axis_numbers(design)
    key = f"{key}.file" if f"{key}.file" in axis_of else key
    check_varied(design, key, "baseline: ")
    matches = {}
    for name in [key] if key else axis_of:
        number = axis_of[name]
        aliases = written[number][name] if number < len(written) else []
        if indices := _indices(name, axes[number][name], value, aliases):
            matches[name] = number, indices
    if len({(number, *sorted(indices)) for number, indices in matches.values()}) > 1:
        options = " or ".join(f"{name}={value}" for name in matches)
        raise InputError(f"baseline {value!r} is ambiguous: write {options}")
    if matches:
        return next(iter(matches.values()))
    if key is None:
        names = [v for axis in axes[::-1] for each in axis.values() for v in each]
        error = str(unknown("baseline", value, [name for name in names if isinstance(name, str)]))
        if design.axes:
            error += "" if error.endswith("?") else "."
            error += f" A varied value is written as in {_text(design, {0: 0})}"
        raise InputError(error)
    values = [value_text(each, design.units.get(key, "1")) for each in axes[axis_of[key]][key]]
    listed = ", ".join(values if len(values) <= 12 else [*values[:10], "...", values[-1]])
    raise InputError(f"unknown baseline {key}={value}: this sweep has {listed}")


def _indices(key: str, values: list[Any], given: Any, aliases: Sequence[Any] = ()) -> set[int]:
    wanted = {plain_text(given), *_as_read(key, given)}
    named = {n for n, value in enumerate(values) if plain_text(value) in wanted}
    return named or {n for n, alias in enumerate(aliases) if plain_text(alias) in wanted}


def _as_read(key: str, given: Any) -> list[str]:
    """The value as the scenario would hold it, in base units. Empty if it would be refused."""
    try:
        if key == "policy":
            return [json.loads(given)] if str(given).startswith('"') else []
        if is_parameter(key):
            return [plain_text(parameter_value(given))] if isinstance(given, str) else []
        value = parse_settings([f"{key}={given}"])[key] if isinstance(given, str) else given
        declared: Any = KEYS[key]
        reader: TypeAdapter[Any] = TypeAdapter(Annotated[declared.annotation, declared])
        return [plain_text(reader.dump_python(reader.validate_python(value), mode="json"))]
    except (InputError, ValueError):
        return []


def _text(design: Design, indices: dict[int, int]) -> str:
    if list(indices) == [len(design.axes)]:
        return design.policies[indices[len(design.axes)]]
    axes, terms = with_policies(design), []
    for number, index in indices.items():
        for key, values in axes[number].items():
            terms.append(f"{key}={_written(key, values, index, design.units.get(key, '1'))}")
            if values.count(values[index]) == 1:
                break
    return ",".join(terms)


def _written(key: str, values: list[Any], index: int, units: str) -> str:
    """With its unit, unless that rounds it."""
    value = values[index]
    if isinstance(value, str):
        return (
            value if re.fullmatch(r"[^\s,\"\[]+", value) else json.dumps(value, ensure_ascii=False)
        )
    short = re.sub(r"(?<=\d),(?=\d)| ", "", value_text(value, units))
    return short if index in _indices(key, values, short) else plain_text(value)
