"""Which of a sweep's axes runs along a plot, which makes its lines, and which its panels."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastmec._analysis.baseline import with_policies
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats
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

    def panels(self, values: Floats) -> Iterator[tuple[dict[str, Any], Floats]]:
        """From (point, seed, policy): each panel's keys, and its values by (place, seed, line)."""
        design, axes, homes = self.design, with_policies(self.design), _homes(self.design)
        grid = np.moveaxis(values.reshape(design.shape + values.shape[1:]), -2, -1)[..., None]
        seed = len(axes)
        along = seed + 1 if self.x is None else homes[self.x]
        grid = np.moveaxis(grid, [along, seed, homes[self.lines]], [-3, -2, -1])
        grid = grid.reshape(*self.panel_shape, *grid.shape[-3:])
        for places in itertools.product(*map(range, self.panel_shape)):
            chosen = zip(self._panel_axes, places, strict=True)
            yield {key: axes[n][key][i] for n, i in chosen for key in axes[n]}, grid[places]

    @property
    def _panel_axes(self) -> list[int]:
        homes = _homes(self.design)
        return sorted({*homes.values()} - {homes.get(self.x or ""), homes[self.lines]})


def arrange(design: Design, x: str | None, lines: str | None) -> Arrangement:
    """By default the first numeric key runs along, and the lines are solvers, or else policies."""
    homes = _homes(design)
    for key in x, lines:
        if key is not None and key not in homes:
            varied = ", ".join(design.units) or "only the seed"
            raise InputError(f"this sweep varies {varied}, not {key!r}")
    if x and lines and homes[x] == homes[lines]:
        raise InputError(f"{x} and {lines} are one axis, which cannot be both x and the lines")
    free = [key for key in homes if homes[key] != homes.get(lines or "")]
    numeric = [key for key in free if Scale(design, key).ticks is None]
    named = sorted(free, key=lambda key: (key == "policy", key == "solver"))
    if x is None and design.axes:
        x = (numeric + named)[0]
    candidates = [lines] if lines else ["solver", "policy", *design.dimensions]
    options = [
        Arrangement(design, x, key)
        for key in candidates
        if key in homes and homes[key] != homes.get(x or "")
    ] or [Arrangement(design, None, "policy")]
    for option in options[: 1 + (options[0].lines == "solver")]:
        if math.prod(option.panel_shape) <= MAX_PANELS:
            return option
    raise InputError(
        f"this sweep would need {math.prod(options[0].panel_shape):,} panels, and the limit is "
        f"{MAX_PANELS}: pick another --x or --lines, or select from it with xarray"
    )


def _homes(design: Design) -> dict[str, int]:
    return {key: number for number, axis in enumerate(with_policies(design)) for key in axis}
