"""The scale and the limits that the user asks of an axis."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fastmec._errors import InputError, unknown
from fastmec._plots.scale import plain_log_ticks

_SCALES = "linear", "log"


class AxisSettings:
    def __init__(self, name: str, scale: str | None, limits: Any) -> None:
        """`name` is "x" or "y". What is None is left to the plot, as is either end of `limits`."""
        if scale is not None and scale not in _SCALES:
            raise unknown(f"{name}scale", str(scale), _SCALES)
        self.name, self.scale, self._limits = name, scale, _checked(f"{name}lim", limits)

    def apply(self, grid: Sequence[Axes]) -> None:
        if self.scale is None and self._limits == (None, None):
            return
        changed = [axes for axes in grid if self.scale not in (None, self._of(axes).get_scale())]
        for axes in changed:
            self._check_scale(axes, grid)
        for axes in changed:
            axes.set(**{f"{self.name}scale": self.scale})
            axes.autoscale(axis=self.name)  # type: ignore[arg-type]
        for axes in grid:
            self._set_limits(axes)

    def _of(self, axes: Axes) -> Any:
        return axes.xaxis if self.name == "x" else axes.yaxis

    def _check_scale(self, axes: Axes, grid: Sequence[Axes]) -> None:
        if _has_given_ticks(self._of(axes)) or axes.images or axes.get_aspect() != "auto":
            raise InputError(f"{self.name}scale: this axis of this picture cannot be {self.scale}")
        highest = max(self._of(each).get_data_interval()[1] for each in grid)
        if self.scale == "log" and highest <= 0:
            raise InputError(f"{self.name}scale: no value is above 0, so it cannot be log")

    def _set_limits(self, axes: Axes) -> None:
        axis = self._of(axes)
        is_log, now = axis.get_scale() == "log", sorted(axis.get_view_interval())
        low, high = (
            old if new is None else new for old, new in zip(now, self._limits, strict=True)
        )
        if is_log and min(low, high) <= 0:
            raise InputError(f"{self.name}lim: this axis is log, so its limits must be above 0")
        if low >= high:
            raise InputError(
                f"{self.name}lim: the axis would run from {low:.4g} down to {high:.4g}"
            )
        axes.set(**{f"{self.name}lim": (high, low) if axis.get_inverted() else (low, high)})
        if is_log and not _has_given_ticks(axis):
            plain_log_ticks(axis)
            if high < 100 * low:  # So short an axis may hold no power of ten.
                few = ticker.LogLocator(subs=(1, 2, 5)) if high > 5 * low else ticker.MaxNLocator(5)
                axis.set_major_locator(few)


def _has_given_ticks(axis: Any) -> bool:
    """Names, or the values of a varied key."""
    return isinstance(axis.get_major_locator(), ticker.FixedLocator)


def _checked(name: str, limits: Any) -> tuple[float | None, float | None]:
    try:
        ends = (None, None) if limits is None else np.array(limits, object)
        low, high = (None if end is None else float(end) for end in ends)
        if all(end is None or math.isfinite(end) for end in (low, high)):
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: expected two finite numbers, or None for either, not {limits!r:.60}")
