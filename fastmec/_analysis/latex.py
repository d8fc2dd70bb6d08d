"""A summary as a LaTeX table, which needs no package."""

from collections.abc import Mapping, Sequence

from fastmec._analysis import relevance
from fastmec._analysis.baseline import Choice
from fastmec._analysis.labels import check_names, renamed
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._analysis.run_summary import run_rows
from fastmec._analysis.summary_table import Row, figure_column, grouped, label_columns
from fastmec._analysis.sweep_summary import gap_note, titled_rows
from fastmec._display import GAP, TextTable, Title, column_width, printable
from fastmec._errors import unknown
from fastmec._storage.measures import MEASURES, Measure, Setting
from fastmec._storage.sweep_table import SweepTable

_COLUMN_CHARACTERS = 56  # One column of a two-column paper holds about this many.
_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # At the start of a row, a bare [ or * would belong to the \\ before it.
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "∞": r"$\infty$",
}


def escaped(text: str) -> str:
    plain = "".join(_SPECIAL.get(character, character) for character in text)
    return plain.replace("--", "-{}-").replace("--", "-{}-")


def latex_table(
    data: RunData | SweepTable,
    from_slot: int | None = None,
    baseline: Choice | None = None,
    columns: Sequence[str] = (),
    names: Mapping[str, str] | None = None,
    caption: str | None = None,
) -> str:
    setting: Setting
    if isinstance(data, SweepTable):
        rows, title = titled_rows(data, from_slot, baseline)
        setting, units, gaps = data.setting, data.design.units, gap_note(data)
        title += f" ({gaps})" if gaps else ""
    else:
        rows, setting, units = run_rows(data, from_slot or 0), setting_of(data), {}
        title = f"Means over slots {from_slot or 0} to {data.slots_done - 1}"
        title += "; saving against none" if "none" in data.policies else ""
    labels, left = label_columns(rows, units)
    check_names(names, [cell for column in labels[:left] for cell in column if cell])
    labels = [[printable(renamed(cell, names)) for cell in column] for column in labels]
    figures = [figure_column(rows, m, setting, True) for m in _measures(columns, rows, setting)]
    for column in figures:
        column[0] = column[0].replace("\n", " ")
    caption = f"{title}." if caption is None else printable(caption)
    return _float(grouped(rows, labels + figures, left, {}), caption)


def _measures(names: Sequence[str], rows: list[Row], setting: Setting) -> list[Measure]:
    for name in names:
        if name not in MEASURES:
            raise unknown("column", name, MEASURES)
    return [MEASURES[name] for name in names] or relevance.columns(rows, setting)[0]


def _float(table: TextTable, caption: str) -> str:
    def line(cells: Sequence[str]) -> str:
        texts = [escaped(cell) for cell in cells]
        signed = ["$-$" + t[1:] if t[:1] == "-" and t[1:] else t for t in texts[table.left :]]
        return " & ".join(texts[: table.left] + signed) + r" \\"

    cells = [row for row in table.rows if not isinstance(row, Title)]
    width = sum(GAP + column_width(each) for each in zip(table.headings, *cells, strict=True))
    kind = "table*" if width > _COLUMN_CHARACTERS else "table"
    headings = [heading[:1].upper() + heading[1:] for heading in table.headings]
    rows = table.rows[1:] if isinstance(table.rows[0], Title) else table.rows
    lines = [
        rf"\begin{{{kind}}}",
        r"\centering\small",
        *([rf"\caption{{{escaped(caption)}}}"] if caption else []),
        rf"\begin{{tabular}}{{{'l' * table.left}{'r' * (len(headings) - table.left)}}}",
        r"\hline",
        line(headings),
        r"\hline",
        *(r"\hline" if isinstance(row, Title) else line(row) for row in rows),
        r"\hline",
        r"\end{tabular}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
