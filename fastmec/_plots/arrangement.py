"""Which of a sweep's axes runs along a plot, which makes its lines, and which its panels."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastmec._analysis.baseline import axis_numbers, check_varied, with_policies
from fastmec._errors import InputError, called
from fastmec._plots.scale import Scale
from fastmec._storage.sweep_table import Design

MAX_PANELS = 36


class Arrangement(NamedTuple):
    design: Design
    x: str | None  # None if nothing but the lines differs
    lines: str

    @property
    def panel_shape(self) -> list[int]:
        lengths = *self.design.shape, len(self.design.policies)
        return [lengths[number] for number in self._panel_axes]

    @property
    def constants(self) -> dict[str, Any]:
        """The keys that have one value in all panels."""
        axes = [with_policies(self.design)[number] for number in self._panel_axes]
        return {key: values[0] for axis in axes for key, values in axis.items() if len(values) == 1}

    def panels(self, values: np.ndarray) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """From (point, seed, policy): each panel's keys, and its values by (x, seed, line)."""
        design, axes, axis_of = self.design, with_policies(self.design), axis_numbers(self.design)
        grid = np.moveaxis(values.reshape(design.shape + values.shape[1:]), -2, -1)[..., None]
        seed = len(axes)
        along = seed + 1 if self.x is None else axis_of[self.x]
        grid = np.moveaxis(grid, [along, seed, axis_of[self.lines]], [-3, -2, -1])
        grid = grid.reshape(*self.panel_shape, *grid.shape[-3:])
        for indices in itertools.product(*map(range, self.panel_shape)):
            chosen = zip(self._panel_axes, indices, strict=True)
            yield {key: axes[n][key][i] for n, i in chosen for key in axes[n]}, grid[indices]

    @property
    def _panel_axes(self) -> list[int]:
        axis_of = axis_numbers(self.design)
        return sorted({*axis_of.values()} - {axis_of.get(self.x or ""), axis_of[self.lines]})


def arrange(
    design: Design, x: str | None, lines: str | None, default_x: str = "any"
) -> Arrangement:
    """By default the first numeric key runs along, and the lines are solvers, or else policies.

    `default_x` says which keys may run along unasked: "any", "numeric" or "none".
    """
    axis_of = axis_numbers(design)
    check_varied(design, x)
    check_varied(design, lines)
    if x and lines and axis_of[x] == axis_of[lines]:
        raise InputError(f"{x} and {lines} are one axis, which cannot be both x and the lines")
    free = [key for key in axis_of if axis_of[key] != axis_of.get(lines or "")]
    numeric = [key for key in free if Scale(design, key).ticks is None]
    named = sorted(free, key=lambda key: (key == "policy", key == "solver"))
    if x is None and design.axes:
        x = next(iter({"any": numeric + named, "numeric": numeric, "none": []}[default_x]), None)
    candidates = [lines] if lines else ["solver", "policy", *design.dimensions]
    if not lines and default_x != "any" and len(design.policies) == 1:
        candidates = ["solver", *design.dimensions, "policy"]
    options = [
        Arrangement(design, x, key)
        for key in candidates
        if key in axis_of and axis_of[key] != axis_of.get(x or "")
    ] or [Arrangement(design, None, "policy")]
    for option in options[: 2 if options[0].lines == "solver" else 1]:
        if math.prod(option.panel_shape) <= MAX_PANELS:
            return option
    raise InputError(
        f"this sweep would need {math.prod(options[0].panel_shape):,} panels, and the limit is "
        f"{MAX_PANELS}: pick another {called('x')} or {called('lines')}, or select from it "
        "with xarray"
    )
