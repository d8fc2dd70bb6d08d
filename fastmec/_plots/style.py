"""How a figure looks, and how it is saved. The user's own Matplotlib settings come first."""

import functools
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.latex_text import escaped
from fastmec._errors import InputError, unknown

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16  # These are the widths in a two-column paper.
_POINTS = 8  # Lengths here are given for text of this size.
_DEFAULT_SIZE = matplotlib.rcParamsDefault["figure.figsize"]

_EAST_ASIAN_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC")
_SETTINGS: dict[Any, Any] = {
    "font.size": _POINTS,
    "axes.titlesize": "medium",
    "figure.labelsize": "medium",
    "figure.titlesize": "medium",
    "figure.dpi": 150,
    "savefig.dpi": 300,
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
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "ps.fonttype": 42,
}
_IEEE: dict[Any, Any] = {
    "font.size": _POINTS,
    "mathtext.fontset": "stix",
    "axes.spines.top": True,
    "axes.spines.right": True,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "savefig.dpi": 600,
}


class StyledFigure(Figure):
    """Keeps the settings that it was made under, some of which are read only as it is saved."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        kept = "font.", "mathtext.", "xtick.", "ytick.", "pdf.", "ps.", "savefig."
        settings: Any = matplotlib.rcParams
        self._settings = {key: settings[key] for key in settings if key.startswith(kept)}

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(self._settings):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(self._settings):
            super().savefig(*arguments, **options)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes]:
        """A notebook shows a cell's value and then all that is open in pyplot: once is enough."""
        if self.canvas.manager is None:
            return {"image/png": render(self, "png", self.dpi)}
        if "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return {}


@contextmanager
def styled(name: str | None = None, only_lines: bool = False) -> Iterator[None]:
    """Our settings where the user has left Matplotlib's, and over both the style of this name."""
    now: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    ours = {key: value for key, value in _SETTINGS.items() if now[key] == defaults[key]}
    if all(now[key] == defaults[key] for key in ("font.family", "font.sans-serif")):
        ours["font.family"] = _fonts("DejaVu Sans")
    if only_lines:
        ours = {key: value for key, value in ours.items() if key.startswith("lines.")}
    with ExitStack() as stack:
        stack.enter_context(matplotlib.rc_context(ours))
        if name == "ieee":
            serif: Any = {"font.family": _fonts("Times New Roman", "STIXGeneral")}
            stack.enter_context(matplotlib.rc_context(_IEEE | serif))
        elif name is not None:
            try:
                stack.enter_context(matplotlib.style.context(name))
            except (OSError, TypeError, ValueError):
                if str(name).endswith(".mplstyle"):
                    raise InputError(f"cannot read the style file {name}") from None
                raise unknown("style", str(name), ["ieee", *matplotlib.style.available]) from None
        yield


def literal(text: str) -> str:
    """So that it is drawn as it is written, and none of it as mathematics or LaTeX."""
    return escaped(text) if matplotlib.rcParams["text.usetex"] else text.replace("$", r"\$")


def panels(
    count: int,
    columns: int | None = None,
    width: float | None = None,
    in_pyplot: bool = False,
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Without a `width`, one panel is a column wide and several a page, more for larger text."""
    columns = columns or (2 if count == 4 else min(count, 3))
    zoom = _zoom()
    if width and width < 1.7 * columns * zoom:
        columns = max(1, int(width / (2.3 * zoom)))
    rows = -(-count // columns)
    natural = COLUMN_INCHES if columns == 1 else max(PAGE_INCHES, 1.7 * columns)
    size = width or natural * zoom, (0.7 + 2.1 * rows) * zoom
    if not width and (own := matplotlib.rcParams["figure.figsize"]) != _DEFAULT_SIZE:
        size = own[0], own[1] * rows
    if in_pyplot:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, FigureClass=StyledFigure, layout="constrained")
    else:
        figure = StyledFigure(figsize=size, layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for number, axes in enumerate(grid):
        axes.xaxis.set_tick_params(labelbottom=True)
        if number >= count:
            axes.remove()
    return figure, grid[:count]


def add_legend(figure: Figure, note: str = "", title: str = "") -> None:
    """One legend under all panels, which grows the figure rather than shrink them."""
    entries = {
        line.get_gid(): line for axes in figure.axes for line in axes.lines if line.get_gid()
    }
    width, height = figure.get_size_inches()
    longest = max(map(len, map(str, entries)), default=0)
    most = max(1, int(width / _zoom() / (0.5 + 0.058 * longest)))
    rows = -(-len(entries) // most)
    if entries:
        figure.legend(
            list(entries.values()),
            list(map(str, entries)),
            loc="outside lower center",
            ncols=-(-len(entries) // rows),
            **legend_title(title),
        )
        rows += len(title.splitlines())
    if note:
        figure.suptitle(note, fontsize="small", wrap=True)
    if [width, height] != matplotlib.rcParams["figure.figsize"]:
        figure.set_size_inches(width, height + 0.15 * rows * _zoom())


def legend_title(title: str) -> dict[str, Any]:
    return {"title": title, "title_fontsize": "small"} if title else {}


def render(figure: Figure, kind: str, dpi: float | None = None) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi)
    return image.getvalue()


def _zoom() -> float:
    return float(matplotlib.rcParams["font.size"] / _POINTS)


@functools.cache
def _fonts(*wanted: str) -> list[str]:
    """The first of these that is installed, and then those for the scripts that it lacks."""
    installed = set(font_manager.get_font_names())
    first = next(name for name in wanted if name in installed)
    return [
        *dict.fromkeys([first, "DejaVu Sans", *(n for n in _EAST_ASIAN_FONTS if n in installed)])
    ]
