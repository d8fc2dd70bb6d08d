"""Results go to standard output; notes, warnings and progress to standard error."""

import json
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

# No markup: names from users' files stay text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(message: str, style: str | None = None, console: Console = err) -> None:
    """Unwrapped, so that a command can be copied, and with control characters spelled out."""
    text = "".join(
        each if each.isprintable() or each == "\n" else each.encode("unicode_escape").decode()
        for each in message
    )
    console.print(text, style=style, soft_wrap=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def new_table(*headings: str, left: int = 1) -> Table:
    """The first `left` columns are text, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", no_wrap=True)
    return table


def print_table(table: Table) -> None:
    """At its natural width: a narrow terminal must not cut digits off."""
    table.width = out.measure(table, options=out.options.update_width(10_000)).maximum
    Console(markup=False, highlight=False, emoji=False, width=table.width).print(table)


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Gives `update(done, total)`. Draws on a terminal only."""
    if not err.is_terminal:
        yield lambda done, total: None
        return
    from rich import progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), unit
    with progress.Progress(
        *columns, progress.TimeRemainingColumn(), console=err, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def showing_notes() -> Iterator[None]:
    """Print the library's notes and warnings as plain lines."""
    logger, handler = logging.getLogger("fastmec"), _Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", "yellow")
            yield
    finally:
        logger.removeHandler(handler)
