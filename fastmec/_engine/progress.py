"""The bar of `progress=True`, in a terminal or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fastmec._errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

Progress = Callable[[int, int], None]  # how many are done, and how many there are

_NOTEBOOK_SECONDS = 0.2  # between updates, each of which is a message to the browser


@contextmanager
def reporting(progress: Progress | bool | None, unit: str) -> Iterator[Progress]:
    """The function to call, for what the user gave as `progress`."""
    if progress is True:
        with _notebook_bar(unit) if _in_a_notebook() else terminal_bar(unit) as update:
            yield update
    elif callable(progress):
        yield progress
    elif progress:
        raise InputError(f"progress: expected True or a function, not {progress!r:.60}")
    else:
        yield lambda done, total: None


@contextmanager
def terminal_bar(
    unit: str, console: "Console | None" = None, transient: bool = False
) -> Iterator[Progress]:
    """On standard error. Where that is no terminal, only its last state is written."""
    from rich import progress
    from rich.console import Console

    console = console or Console(stderr=True, force_jupyter=False)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), unit
    left = progress.TimeRemainingColumn(elapsed_when_finished=True)
    note = progress.RenderableColumn(_CompilingNote())
    with progress.Progress(
        *columns, left, note, console=console, transient=transient, redirect_stdout=False
    ) as bar:
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _CompilingNote:
    """Read at each redraw, since a run reports no progress while it compiles."""

    def __rich__(self) -> str:
        # A process that has not loaded Numba, such as a sweep's parent, need not do so for this.
        announcing = sys.modules.get("fastmec._kernels.support.announcing")
        return str(getattr(announcing, "compiling_now", str)())


def _in_a_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


@contextmanager
def _notebook_bar(unit: str) -> Iterator[Progress]:
    """Plain HTML, since rich's and tqdm's bars need ipywidgets there."""
    from IPython.display import display

    began = shown_at = time.monotonic()

    def picture(done: int, total: int) -> dict[str, str]:
        text = f"{done:,}/{total:,} {unit}, {time.monotonic() - began:,.0f} s" if total else unit
        amount = f' value="{done}" max="{total}"' if total else ""
        return {"text/plain": text, "text/html": f"<progress{amount}></progress> {text}"}

    def update(done: int, total: int) -> None:
        nonlocal shown_at
        if done == total or time.monotonic() - shown_at > _NOTEBOOK_SECONDS:
            shown_at = time.monotonic()
            handle.update(picture(done, total), raw=True)

    handle = display(picture(0, 0), raw=True, display_id=True)
    yield update
