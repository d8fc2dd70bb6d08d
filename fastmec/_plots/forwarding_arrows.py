"""The arrows on a map that show which sites run each other's tasks."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from fastmec._kernels.support.arrays import Bools, Floats, Int64s

MOST_BY_DEFAULT = 250  # More arrows than these hide each other and the cells.
LEAST_SHARE = 0.02  # An arrow with less than this share of the heaviest would be too thin to see.
_COLOUR = "#C2410C"
_SHARE_COVERED = 0.1  # Widths are chosen so that arrows cover about this much of a panel.
_WIDEST_POINTS = 0.8, 4.0  # the least and the most for the heaviest arrow
_GAP_POINTS = 4.0  # between a site and an arrow's end
_BEND = 0.4  # The middle of an arrow is aside by a quarter of this times its length.
_HEAD = np.array([1, -0.1 + 0.42j, -0.1 - 0.42j])  # It overlaps the shaft, to leave no seam.


class Arrows(NamedTuple):
    """One for each pair of masts, and each direction, that is worth drawing under some policy."""

    tails: Int64s
    heads: Int64s
    tasks: Floats  # a slot, by policy and arrow; 0 where too few to draw
    thinned: bool  # whether any were too few

    @property
    def most_in_a_panel(self) -> int:
        return int(np.count_nonzero(self.tasks, axis=1).max())


def between_masts(forwarded: Floats, neighbours: Int64s, mast: Int64s, visible: Bools) -> Arrows:
    """`forwarded` is tasks a slot by policy, cell and neighbour, and `mast` each site's mast."""
    ends = np.stack(np.broadcast_arrays(mast[:, None], mast[neighbours])).reshape(2, -1)
    (tails, heads), arrow = np.unique(ends, axis=1, return_inverse=True)
    tasks = np.stack([np.bincount(arrow.ravel(), each.ravel()) for each in forwarded])
    tasks[:, (tails == heads) | ~visible[tails] | ~visible[heads]] = 0
    too_few = (tasks > 0) & (tasks < LEAST_SHARE * tasks.max())
    return Arrows(tails, heads, np.where(too_few, 0, tasks), bool(too_few.any()))


def draw(axes: Axes, masts: Floats, arrows: Arrows, policy: int, points_a_unit: float) -> None:
    """Widths are on one scale for all policies. `points_a_unit` is the scale of the map."""
    positions = masts @ [1, 1j]  # As complex numbers, they are easy to turn.
    tails, along = positions[arrows.tails], positions[arrows.heads] - positions[arrows.tails]
    lengths, heaviest = points_a_unit * np.abs(along), arrows.tasks.max()
    area = (points_a_unit * np.ptp(axes.get_xlim())) * (points_a_unit * np.ptp(axes.get_ylim()))
    ink = (arrows.tasks @ lengths).max() / heaviest
    points_a_task = np.clip(_SHARE_COVERED * area / ink, *_WIDEST_POINTS) / heaviest

    tasks = arrows.tasks[policy]
    order = np.argsort(tasks)[np.count_nonzero(tasks == 0) :]  # Wide arrows lie on top.
    widths = points_a_task * tasks[order]
    head_lengths = np.minimum(2.2 + 1.8 * widths, 0.4 * lengths[order])
    gaps = np.minimum(_GAP_POINTS, 0.15 * lengths[order])
    # Each bends to its right, clear of the one that comes back and of any site on its way.
    steps = np.linspace(gaps / lengths[order], 1 - (gaps + head_lengths) / lengths[order], 12)
    shafts = tails[order] + along[order] * steps * (1 - _BEND * 1j * (1 - steps))
    forward = np.exp(1j * np.angle(shafts[-1] - shafts[-2])) * head_lengths / points_a_unit
    heads = shafts[-1] + forward * _HEAD[:, None]
    for colour, rim in ("white", np.minimum(widths, 0.5)), (_COLOUR, 0):  # A rim, for dark cells.
        look: dict[str, Any] = {"color": colour, "zorder": 1.5}
        axes.add_collection(PolyCollection(_xy(heads), linewidths=rim, **look), autolim=False)
        axes.add_collection(LineCollection(_xy(shafts), lw=widths + rim, **look), autolim=False)
    for rate in float(f"{heaviest / 4:.0e}"), float(f"{heaviest:.0e}"):
        label = f"{rate:,g} forwarded a slot"
        axes.plot([], [], color=_COLOUR, lw=points_a_task * rate, label=label, gid=label)


def _xy(points: np.ndarray) -> Any:
    """From complex numbers by (point, arrow) to (arrow, point, xy)."""
    return np.stack([points.real.T, points.imag.T], axis=-1)
