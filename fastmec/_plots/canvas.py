"""Where a plot is drawn, and what the user asks of its size and words."""

import math
import re
import string
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.labels import check_names, renamed
from fastmec._errors import InputError
from fastmec._plots import style
from fastmec._plots.axis_settings import AxisSettings

FigureSize = str | Sequence[float]

_WIDTHS = {"column": style.COLUMN_INCHES, "page": style.PAGE_INCHES}
_MOST_INCHES = 100


class Canvas:
    """For one plot: take `panels`, pass every user's name through `text`, and `finish`."""

    def __init__(
        self,
        ax: Any = None,
        size: FigureSize | None = None,
        names: Mapping[str, str] | None = None,
        caption: str | None = None,
        in_pyplot: bool = False,
        axes: Sequence[AxisSettings] = (),
    ) -> None:
        self._given = None if ax is None else list(np.ravel(np.array(ax, object)))
        if self._given is not None and not all(isinstance(a, Axes) for a in self._given):
            raise InputError(f"ax: expected Matplotlib axes, not {ax!r:.60}")
        if not isinstance(caption, str | None):
            raise InputError(f"caption: expected text, not {caption!r:.60}")
        names = {} if names is None else names
        if not isinstance(names, Mapping) or not all(isinstance(n, str) for n in names.values()):
            raise InputError(f'names: expected a dict such as {{"lmp": "LMP"}}, not {names!r:.60}')
        self._width, self._height = _inches(size)
        self._names, self._caption, self._in_pyplot = names, caption, in_pyplot
        self.axes = {each.name: each for each in axes}

    @property
    def is_new(self) -> bool:
        return self._given is None

    @property
    def has_one_axes(self) -> bool:
        return self._given is not None and len(self._given) == 1

    def panels(
        self, count: int, labels: Sequence[str], columns: int | None = None, **sharing: Any
    ) -> list[Axes]:
        """`labels` are those that `names` may replace."""
        check_names(self._names, labels)
        if self._given is None:
            self.figure, self._grid = style.panels(
                count, columns, self._width, self._in_pyplot, **sharing
            )
        elif len(self._given) == count:
            self.figure, self._grid = self._given[0].get_figure(root=True), self._given
        else:
            raise InputError(
                f"this plot has {count} panels, and ax has {len(self._given)}: give one for each"
            )
        return self._grid

    def reshape(self, shape: float, wide: bool) -> None:
        """Make each panel of a new figure about `shape` times as high as wide."""
        if self._given is None:
            width = self._width or max(self.figure.get_figwidth(), style.PAGE_INCHES if wide else 0)
            rows, columns, *_ = self._grid[0].get_subplotspec().get_geometry()  # type: ignore[union-attr]
            self.figure.set_size_inches(width, 0.7 + rows * (0.3 + shape * (width - 1.3) / columns))

    def text(self, label: str) -> str:
        """A new name may hold mathematics between dollar signs; no other text does."""
        new = renamed(label, self._names)
        return style.literal(label) if new == label else new

    def new_name(self, key: str) -> str | None:
        """The user's name for a varied key, if there is one."""
        return None if (new := renamed(key, self._names)) == key else new

    def discard(self) -> None:
        """After a mistake, so that a notebook shows no half-drawn figure."""
        if self.is_new and self._in_pyplot and hasattr(self, "figure"):
            from matplotlib import pyplot

            pyplot.close(self.figure)

    def wants_y_label(self, axes: Axes) -> bool:
        spec = axes.get_subplotspec()
        return self._given is not None or spec is None or spec.is_first_col()

    def finish(self, note: str, key: str = "", panels_of_y: int | None = None) -> Figure:
        """`note` is the default caption, which a figure of the user's does not get.

        `key` heads the legend, whatever the caption. Only the first `panels_of_y` show `y`.
        """
        for name, settings in self.axes.items():
            settings.apply(self._grid[:panels_of_y] if name == "y" else self._grid)
        if len(self._grid) > 1:
            for number, axes in enumerate(self._grid):
                axes.set_title(f"({_letters(number)}) {axes.get_title()}".strip())
        if self._given is None:
            caption = note if self._caption is None else self._caption
            style.add_legend(self.figure, caption, key)
            if self._height:
                self.figure.set_figheight(self._height)
            return self.figure
        first = self._grid[0]
        ours = [line for line in first.lines if line.get_gid()]
        handles = list(dict.fromkeys([*first.get_legend_handles_labels()[0], *ours]))
        if ours:
            labels = [str(each.get_label()) for each in handles]
            first.legend(handles, labels, **style.legend_title(key))
        if self._caption:
            first.set_title(f"{self._caption}\n{first.get_title()}".strip())
        return self.figure


def _letters(number: int) -> str:
    return string.ascii_lowercase[number % 26] * (1 + number // 26)


def _inches(size: FigureSize | None) -> tuple[float | None, float | None]:
    """Width and height, each None if it is left to the plot."""
    if size is None or (isinstance(size, str) and size in _WIDTHS):
        return _WIDTHS.get(size or ""), None
    try:
        width, height = map(float, re.split("[x,]", size) if isinstance(size, str) else size)
    except (TypeError, ValueError):
        width = height = math.nan
    if not (1 <= width <= _MOST_INCHES and 1 <= height <= _MOST_INCHES):
        raise InputError(
            f"size is column, page, or a width and a height of 1 to {_MOST_INCHES} inches, as in "
            f"3.5x2.5, not {size!r:.60}"
        )
    return width, height
