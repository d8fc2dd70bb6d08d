"""The reproduction's report: one HTML file that needs no other, and its table as CSV."""

import base64
from collections import Counter
from pathlib import Path
from typing import BinaryIO

import jinja2
import polars as pl

from fastmec._analysis.csv_file import write_csv
from fastmec._reproduction.claims import OURS, PUBLISHED, Row
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.figures import PICTURES
from fastmec._reproduction.verdicts import FAILS, HOLDS, UNDECIDED


def report_html(
    evidence: Evidence,
    rows: list[Row],
    images: list[tuple[bytes, float]],
    studies: dict[str, str],
    preview: bool,
) -> str:
    """`images` has each picture's PNG and its width in inches."""
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    first = evidence.sweeps["convergence"]
    return template.render(
        preview=preview,
        rows=rows,
        tally=tally(rows),
        styles={HOLDS: "holds", FAILS: "fails", UNDECIDED: "undecided"},
        pictures=[
            (picture, base64.b64encode(png).decode(), inches)
            for picture, (png, inches) in zip(PICTURES, images, strict=True)
        ],
        studies=studies,
        seeds=first.design.seeds,
        design=evidence.sweeps["cache-size"].design,
        exploration_slots=first.table.scenario["learner"]["exploration_slots"],
        provenance=first.table.provenance,
        runs=sum(sweep.table.arrays["status"].size for sweep in evidence.sweeps.values()),
        minutes=sum(s.table.arrays["wall_time"].sum() for s in evidence.sweeps.values()) / 60,
    )


def tally(rows: list[Row]) -> str:
    counts = Counter(row.published.verdict for row in rows)
    return (
        f"Of {len(rows)} claims: {counts[HOLDS]} hold, {counts[FAILS]} do not hold, "
        f"{counts[UNDECIDED]} undecided. The savings are measured against fastmec's own LMP, "
        "which may be stronger than the paper's."
    )


def write_claims(file: BinaryIO, rows: list[Row], preview: bool) -> None:
    records = [
        {
            "figure": row.claim.figure,
            "claim": row.claim.text,
            "test": row.claim.test,
            "scheme": scheme if row.claim.about_the_scheme else None,
            **finding._replace(unit=finding.unit.strip())._asdict(),
            "preview": preview,
        }
        for row in rows
        for scheme, finding in ((PUBLISHED, row.published), (OURS, row.ours))
        if finding
    ]
    write_csv(file, [pl.DataFrame(records)])
