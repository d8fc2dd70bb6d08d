"""Keys that stand in place of others, as papers print them. The others then follow from them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fastmec._scenario import limits, units
from fastmec._scenario.fields import Quantity, SettingError

IN_PLACE_OF = {
    "cycles_per_bit": "cycles",
    "noise_density": "noise_power",
    "arrival_rate": "idle_probability",
}
RIVAL = IN_PLACE_OF | {usual: key for key, usual in IN_PLACE_OF.items()}


def derived_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """What the alternative keys among these validated values make of the usual keys."""
    derived: dict[str, Any] = {}
    if values["cycles_per_bit"] is not None:
        ends = zip(values["input_size"], values["cycles_per_bit"], strict=True)
        cycles = (8.0 * size * per_bit for size, per_bit in ends)
        derived["cycles"] = tuple(
            _within(limits.CYCLES, end, "cycles_per_bit", "input_size") for end in cycles
        )
    if values["noise_density"] is not None:
        noise = values["noise_density"] * values["bandwidth"] / values["channels"]
        derived["noise_power"] = _within(
            limits.POWER, noise, "noise_density", "bandwidth and channels"
        )
    if (rate := values["arrival_rate"]) is not None:
        slot = values["slot_length"]
        if rate * slot > 1 + limits.ROUNDING:
            raise SettingError(
                f"arrival_rate: {rate:.6g}/s is {rate * slot:.6g} requests in a slot of "
                f"{units.format_quantity(slot, units.SECONDS)}, and a user makes at most one. "
                f"Lower it to {1 / slot:.15g}/s, or shorten slot_length "
                "(a bare number is in seconds)",
                "arrival_rate",
            )
        derived |= {"idle_probability": max(1 - rate * slot, 0.0), "requests": "zipf"}
    return derived


def _within(limit: Quantity, value: float, key: str, others: str) -> float:
    if not limit.least <= value <= limit.most:
        allowed = f"from {limit.least:g} to {limit.most:g}"
        message = f"with {others} it makes {IN_PLACE_OF[key]} {value:.3g}, which must be {allowed}"
        raise SettingError(f"{key}: {message}", key)
    return value


def refuse_conflicts(values: Mapping[str, Any], given: Collection[str]) -> None:
    """Both keys of a pair may be given only if they agree, as they do in a stored scenario."""
    derived = derived_values(values)
    for key, usual in IN_PLACE_OF.items():
        both = usual in derived and usual in given
        if both and not np.allclose(values[usual], derived[usual], limits.ROUNDING, atol=0):
            raise SettingError(f"{key}: it stands in place of {usual}; set only one of them", key)
    if "requests" in derived and "requests" in given and values["requests"] != "zipf":
        raise SettingError(
            'arrival_rate: it needs requests = "zipf", as the "markov" chain has no such rate. '
            "Set that, or use idle_probability",
            "arrival_rate",
        )


def without_rivals(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Earlier `values`, without those that `changes` take the place of."""
    replaced = {RIVAL[key] for key in RIVAL if changes.get(key) is not None}
    return {key: value for key, value in values.items() if key not in replaced}
