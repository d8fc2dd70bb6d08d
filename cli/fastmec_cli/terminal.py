"""Results go to standard output; notes, warnings and progress to standard error."""

import json
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from fastmec._display import WIDTH, TextBlock, printable, text_pieces, wrapped
from fastmec._engine.progress import Progress, reporting, terminal_bar

# No markup: names from users' files stay text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(message: str, style: str | None = None, console: Console = err) -> None:
    """With control characters spelled out. A line with a command stays whole, to be copied."""
    lines = [printable(line) for line in message.split("\n")]
    if console.is_terminal and ": fastmec " not in message:
        lines = [wrapped(line, console.width) for line in lines]
    console.print("\n".join(lines), style=style, soft_wrap=True)


def print_blocks(blocks: Sequence[TextBlock]) -> None:
    for text, is_title in text_pieces(blocks):
        out.print(text, style="bold" if is_title else None, soft_wrap=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def new_table(*headings: str, wrapping: int) -> Table:
    """Of text, in which the column numbered `wrapping` takes the room that the others leave."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, no_wrap=index != wrapping, overflow="fold")
    return table


def print_table(table: Table) -> None:
    out.print(table, width=min(out.width, WIDTH))


def progress_bar(unit: str) -> AbstractContextManager[Progress]:
    """Draws on a terminal only."""
    return terminal_bar(unit, err, transient=True) if err.is_terminal else reporting(None, unit)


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
