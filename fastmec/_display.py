"""Lines and small tables, as plain text for a terminal and as HTML for a notebook."""

import html
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

WIDTH = 80
GAP = 2


class Title(str):
    """A line that heads the table after it."""


class TextTable(NamedTuple):
    headings: Sequence[str]  # A heading may have several lines.
    rows: Sequence[Sequence[str] | Title]  # A title, even an empty one, starts a group.
    left: int = 1  # This many columns are text, and the rest are figures.


TextBlock = str | TextTable


class Displayed:
    """Shows its `_blocks` when printed, and as a cell's value in IPython and notebooks."""

    def __init_subclass__(cls, **options: Any) -> None:
        """IPython prefers a class's own `__repr__` to a `_repr_pretty_` that it inherits."""
        super().__init_subclass__(**options)
        cls._repr_pretty_ = Displayed._repr_pretty_  # type: ignore[method-assign]

    def _blocks(self, width: float) -> list[TextBlock]:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._blocks(WIDTH))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self._blocks(float("inf")))


def printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def wrapped(text: str, width: int = WIDTH) -> str:
    """Broken between words only, and not within `key = value` or before a number's unit."""
    glued = re.sub(r"(?<=\d) (?=\w)| (?==)|(?<==) ", "\0", text)
    lines = textwrap.fill(glued, width, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def column_width(cells: Iterable[str]) -> int:
    return max(cell_len(line) for cell in cells for line in cell.split("\n"))


def as_text(blocks: Sequence[TextBlock]) -> str:
    return "\n".join(text for text, _ in text_pieces(blocks))


def text_pieces(blocks: Sequence[TextBlock]) -> Iterator[tuple[str, bool]]:
    """The text of each block, and whether it is a title."""
    for number, block in enumerate(blocks):
        text = _table_text(block) if isinstance(block, TextTable) else wrapped(block)
        apart = number > 0 and not isinstance(blocks[number - 1], Title)
        yield "\n" + text if apart else text, isinstance(block, Title)


def as_html(blocks: Sequence[TextBlock]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, TextTable):
            parts.append(_table_html(block))
        else:
            text = html.escape(block)
            parts.append(f"<p><b>{text}</b></p>" if isinstance(block, Title) else f"<p>{text}</p>")
    # The classes keep MathJax from a name with dollar signs.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _table_text(table: TextTable) -> str:
    cells = [row for row in table.rows if not isinstance(row, Title)]
    widths = [column_width(column) for column in zip(table.headings, *cells, strict=True)]

    def line(row: Iterable[str]) -> str:
        padded = []
        for number, (cell, width) in enumerate(zip(row, widths, strict=True)):
            space = " " * (width - cell_len(cell))
            padded.append(cell + space if number < table.left else space + cell)
        return (" " * GAP).join(padded).rstrip()

    headings = [heading.split("\n") for heading in table.headings]
    height = max(map(len, headings))
    headings = [[""] * (height - len(heading)) + heading for heading in headings]
    unicode = str(getattr(sys.stdout, "encoding", "") or "utf").lower().startswith("utf")
    rule = "─" if unicode else "-"  # A pipe on Windows cannot take box characters.
    lines = [
        *map(line, zip(*headings, strict=True)),
        rule * (sum(widths) + GAP * (len(widths) - 1)),
    ]
    for number, row in enumerate(table.rows):
        if isinstance(row, Title) and number > 0:
            lines.append("")
        if row:
            lines.append(wrapped(row) if isinstance(row, Title) else line(row))
    return "\n".join(lines)


def _table_html(table: TextTable) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align: {"left" if number < table.left else "right"}; '
            f'white-space: nowrap">{html.escape(cell).replace(chr(10), "<br>")}</{tag}>'
            for number, cell in enumerate(row)
        )
        return f"<tr>{''.join(cells)}</tr>"

    span = f'<tr><th colspan="{len(table.headings)}" style="text-align: left">{{}}</th></tr>'
    rows = [
        span.format(html.escape(row)) if isinstance(row, Title) else line(row, "td")
        for row in table.rows
        if row
    ]
    head, body = line(table.headings, "th"), "\n".join(rows)
    return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
