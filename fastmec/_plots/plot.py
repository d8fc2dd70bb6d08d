"""What the `plot` methods of results share: the style, the canvas and the file."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fastmec._errors import InputError
from fastmec._plots.axis_settings import AxisSettings
from fastmec._plots.canvas import Canvas, FigureSize
from fastmec._plots.style import render, styled
from fastmec._storage.files import new_file

_KINDS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tiff")


def plot(
    draw: Callable[[Canvas], Figure],
    source: Path | None,
    ax: Any,
    style: str | None,
    size: FigureSize | None,
    names: Mapping[str, str] | None,
    caption: str | None,
    out: str | os.PathLike[str] | None,
    force: bool,
    axes: Sequence[AxisSettings],
) -> Figure:
    """`source` is the result's own file. A figure that is not written is left open in pyplot."""
    if ax is not None and (style is not None or size is not None):
        raise InputError("style and size are for a new figure: with ax, yours are kept")
    canvas = Canvas(ax, size, names, caption, in_pyplot=out is None, axes=axes)
    if ax is None and out is None:
        from matplotlib import pyplot

        # Load the backend now: in a notebook it changes settings, which `styled` would undo.
        pyplot.draw_if_interactive()
    with ExitStack() as stack:
        stack.enter_context(styled(style, only_lines=ax is not None))
        if out is None:
            try:
                return draw(canvas)
            except InputError:
                canvas.discard()
                raise
        path = Path(out).expanduser()
        if (kind := path.suffix.lower().removeprefix(".")) not in _KINDS:
            raise InputError(f"cannot draw {path}: end its name in .{', .'.join(_KINDS)}")
        file = stack.enter_context(new_file(path, force, source))
        figure = draw(canvas)
        try:
            file.write(render(figure, kind))
        except (
            ValueError,
            RuntimeError,
        ) as error:  # A name has bad mathematics, or LaTeX is absent.
            raise InputError(f"cannot draw {path}: {str(error).strip()}") from None
        return figure
