"""How every figure looks, and how it is saved."""

import functools
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN_INCHES = 3.5  # one column of a two-column paper


class Look(NamedTuple):
    """Marker and dashes tell lines apart in greyscale too."""

    color: str
    marker: str
    linestyle: Any


_DASH, _DOT, _DASH_DOT, _LONG = (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1, 1, 1)), (0, (8, 2))
_POLICIES = {
    "none": Look("#000000", "x", _LONG),
    "lru": Look("#56B4E9", "v", _DASH),
    "lfu": Look("#E69F00", "^", _DASH_DOT),
    "fifo": Look("#999933", "<", _DOT),
    "random": Look("#999999", "+", _DASH_DOT),
    "lmp": Look("#009E73", "s", _DASH),
    "gdsf": Look("#44AA99", "3", _DOT),
    "static": Look("#5D3A00", "4", _LONG),
    "ddqn": Look("#CC79A7", ">", _DASH_DOT),
    "scaa-ddqn": Look("#D55E00", "o", "-"),
    "scaa-plus": Look("#882255", "P", _LONG),
    "forecast": Look("#0060A8", "D", "-"),
    "genie": Look("#444444", "1", _DOT),
    "clairvoyant": Look("#777777", "2", _DOT),
}
SOLVERS = {
    "local": Look("#000000", "x", _LONG),
    "offload-all": Look("#E69F00", "^", _DASH_DOT),
    "random": Look("#999999", "+", _DASH_DOT),
    "greedy": Look("#56B4E9", "v", _DASH),
    "selfish": Look("#CC79A7", ">", _DOT),
    "cooperative": Look("#D55E00", "o", "-"),
    "exchange": Look("#009E73", "s", _DASH),
    "optimal": Look("#0060A8", "D", _LONG),
    "exact": Look("#444444", "1", _DOT),
}
_OTHERS = [
    Look("#6A3D9A", "*", "-"),
    Look("#B2182B", "h", _DASH),
    Look("#117777", "X", _DASH_DOT),
    Look("#8C510A", "p", _LONG),
    Look("#E7298A", "d", _DOT),
    Look("#332288", "8", _DASH),
    Look("#4D9221", "H", "-"),
]
_EAST_ASIAN_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC")
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "text.usetex": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 8,
    "figure.titlesize": 8,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "lines.markerfacecolor": "none",
    "lines.markeredgewidth": 0.9,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "ps.fonttype": 42,
}


def looks(names: Iterable[str], fixed: dict[str, Look] = _POLICIES) -> dict[str, Look]:
    """A built-in name always has the same look, and so has another unless two collide."""
    chosen: dict[str, Look] = {}
    for name in names:
        first = zlib.crc32(name.encode(errors="replace")) % len(_OTHERS)
        free = [look for look in _OTHERS[first:] + _OTHERS[:first] if look not in chosen.values()]
        chosen[name] = fixed.get(name) or (free or [_OTHERS[first]])[0]
    return chosen


def other_look(number: int) -> Look:
    """For lines that are not policies."""
    return _OTHERS[number % len(_OTHERS)]


@contextmanager
def styled() -> Iterator[None]:
    """Both draw and render a figure inside this."""
    with matplotlib.rc_context({**_SETTINGS, "font.family": _fonts()}):
        yield


def panels(count: int, columns: int | None = None, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide, and several a page."""
    columns = columns or (2 if count == 4 else min(count, 3))
    rows = -(-count // columns)
    width = COLUMN_INCHES if columns == 1 else max(2 * COLUMN_INCHES, 1.7 * columns)
    figure = Figure(figsize=(width, 0.7 + 2.1 * rows))
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def add_legend(figure: Figure, note: str = "") -> None:
    """One legend under all panels, which grows the figure rather than shrink them."""
    entries = {
        line.get_gid(): line for axes in figure.axes for line in axes.lines if line.get_gid()
    }
    width, height = figure.get_size_inches()
    longest = max(map(len, map(str, entries)), default=0)
    most = max(1, int(width / (0.48 + 0.055 * longest)))
    rows = -(-len(entries) // most)
    if entries:
        figure.legend(
            list(entries.values()),
            list(map(str, entries)),
            loc="outside lower center",
            ncols=-(-len(entries) // rows),
        )
    if note:
        figure.suptitle(note, fontsize=7, color="#444444", wrap=True)
    figure.set_size_inches(width, height + 0.15 * rows)


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi)
    return image.getvalue()


@functools.cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed)]
