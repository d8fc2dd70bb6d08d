"""A summary as a LaTeX table, which needs no package."""

import re
from collections.abc import Container, Mapping, Sequence

from fastmec._analysis import relevance
from fastmec._analysis.baseline import Choice
from fastmec._analysis.bounds import bound_note
from fastmec._analysis.labels import capitalised, check_names, renamed
from fastmec._analysis.latex_text import escaped, unprintable, with_mathematics
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._analysis.run_summary import run_rows
from fastmec._analysis.summary_table import Row, figure_column, grouped, label_columns
from fastmec._analysis.sweep_summary import gap_note, titled_rows
from fastmec._display import GAP, TextTable, Title, column_width, printable
from fastmec._errors import unknown, warn
from fastmec._storage.measures import MEASURES, Measure, Setting
from fastmec._storage.sweep_table import SweepTable

_COLUMN_CHARACTERS = 56  # One column of a two-column paper holds about this many.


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
        title += (
            f"; {relevance.saving_name(setting)} against none" if "none" in data.policies else ""
        )
    labels, left = label_columns(rows, units)
    check_names(names, [cell for column in labels[:left] for cell in column if cell])
    labels = [[printable(renamed(cell, names)) for cell in column] for column in labels]
    measures = _measures(columns, rows, setting)
    figures = [figure_column(rows, each, setting, True) for each in measures]
    for column in figures:
        column[0] = column[0].replace("\n", " ")
    notes = [] if caption is None else _notes(rows, measures, setting, names)
    if isinstance(data, SweepTable) and any(m.series.name == "cost_bound" for m in measures):
        notes += filter(None, [escaped(bound_note(data))])
    caption = escaped(f"{title}.") if caption is None else with_mathematics(printable(caption))
    given = [printable(name) for name in (names or {}).values()]
    new_names = {*given, *map(capitalised, given)}
    text = _float(grouped(rows, labels + figures, left, {}), new_names, caption, notes)
    if letters := unprintable(text):
        warn(
            f"pdflatex needs a package for {letters}: load one, compile with XeLaTeX, or replace "
            "the name with --name"
        )
    return text


def _notes(
    rows: list[Row], measures: list[Measure], setting: Setting, names: Mapping[str, str] | None
) -> list[str]:
    """What the intervals and the saving are, for a table whose caption may not say."""
    notes = []
    spread = [m for m in measures if any(row.get(f"{m.key}_high") is not None for row in rows)]
    if spread:
        seeds = f"{rows[0]['seeds']:,} " if len({row["seeds"] for row in rows}) == 1 else ""
        unpaired = any(each.per not in ("baseline", "gap") for each in spread)
        notes.append(
            escaped(f"Mean ± {'unpaired ' if unpaired else ''}95% interval of {seeds}seeds")
        )
    if MEASURES["saving"] in measures and any(row["saving"] is not None for row in rows):
        terms = re.split("([,=])", printable(rows[0].get("baseline", "none")))
        whom = [
            escaped(t) if renamed(t, names) == t else with_mathematics(renamed(t, names))
            for t in terms
        ]
        saved = "energy" if relevance.cost_is_energy(setting) else "cost"
        paired = ", paired by seed" if "seeds" in rows[0] else ""
        notes.append(f"Saving: of {saved}, against {''.join(whom)}{paired}")
    return notes


def _measures(names: Sequence[str], rows: list[Row], setting: Setting) -> list[Measure]:
    for name in names:
        if name not in MEASURES:
            raise unknown("column", name, MEASURES)
    return [MEASURES[name] for name in names] or relevance.columns(rows, setting)[0]


def _float(table: TextTable, new_names: Container[str], caption: str, notes: list[str]) -> str:
    """`caption` and `notes` are LaTeX already. Only the `new_names` may hold mathematics."""

    def line(cells: Sequence[str]) -> str:
        texts = [with_mathematics(cell) if cell in new_names else escaped(cell) for cell in cells]
        signed = ["$-$" + t[1:] if t[:1] == "-" and t[1:] else t for t in texts[table.left :]]
        return " & ".join(texts[: table.left] + signed) + r" \\"

    cells = [row for row in table.rows if not isinstance(row, Title)]
    width = sum(GAP + column_width(each) for each in zip(table.headings, *cells, strict=True))
    kind = "table*" if width > _COLUMN_CHARACTERS else "table"
    headings = [capitalised(heading) for heading in table.headings]
    rows = table.rows[1:] if isinstance(table.rows[0], Title) else table.rows
    lines = [
        rf"\begin{{{kind}}}",
        r"\centering\small",
        *([rf"\caption{{{caption}}}"] if caption else []),
        rf"\begin{{tabular}}{{{'l' * table.left}{'r' * (len(headings) - table.left)}}}",
        r"\hline",
        line(headings),
        r"\hline",
        *(r"\hline" if isinstance(row, Title) else line(row) for row in rows),
        r"\hline",
        r"\end{tabular}",
        *([rf"\par\smallskip{{\footnotesize {'. '.join(notes)}.\par}}"] if notes else []),
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
