"""The reproduction's report: one HTML file that needs no other, and its table as CSV."""

import base64
from collections import Counter
from pathlib import Path
from typing import BinaryIO

import jinja2
import polars as pl

from fastmec._analysis.csv_file import write_csv
from fastmec._reproduction.claims import OURS, PUBLISHED, JudgedClaim
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.pictures import PICTURES
from fastmec._reproduction.savings import SAVED_AGAINST
from fastmec._reproduction.verdicts import FAILS, HOLDS, UNDECIDED, Finding


def report_html(
    evidence: Evidence,
    rows: list[JudgedClaim],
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
        headline=headline(rows),
        tally=tally(rows),
        styles={HOLDS: "holds", FAILS: "fails", UNDECIDED: "undecided"},
        pictures=[
            (picture, base64.b64encode(png).decode(), inches)
            for picture, (png, inches) in zip(PICTURES, images, strict=True)
        ],
        studies=studies,
        seeds=first.design.seeds,
        design=evidence.sweeps["cache-size"].design,
        learner=first.table.scenario["learner"],
        provenance=first.table.provenance,
        runs=sum(sweep.table.arrays["status"].size for sweep in evidence.sweeps.values()),
        minutes=sum(s.table.arrays["wall_time"].sum() for s in evidence.sweeps.values()) / 60,
    )


def headline(rows: list[JudgedClaim]) -> str:
    """From the first claim, which is the paper's own headline."""
    first, stated = rows[0], [row for row in rows if row.claim.stated_saving]
    held = sum(row.published.verdict == HOLDS for row in stated)
    learner, ours = (first.against_strongest[name] for name in (PUBLISHED, OURS))
    return (
        f"Of the paper's {len(stated)} stated savings, {held or 'none'} "
        f"{'hold' if held > 1 else 'holds'}. Its learner, {PUBLISHED}, spends "
        f"{_energy(first.published)} than its best baseline, {_rival(first.published)}, where it "
        f"states over 12% less. Against the strongest baseline, {_rival(learner)}, the learner "
        f"spends {_energy(learner)}, and fastmec's {OURS} spends {_energy(ours)}."
    )


def _energy(saved: Finding) -> str:
    return f"{abs(saved.mean):.1f}% {'more' if saved.mean < 0 else 'less'} energy"


def _rival(saved: Finding) -> str:
    return saved.note.partition(";")[0].removeprefix(SAVED_AGAINST)


def tally(rows: list[JudgedClaim]) -> str:
    counts = Counter(row.published.verdict for row in rows)
    return (
        f"Of {len(rows)} claims: {counts[HOLDS]} hold, {counts[FAILS]} do not hold, "
        f"{counts[UNDECIDED]} undecided. The savings are measured against fastmec's own LMP, "
        "which may be stronger than the paper's."
    )


def write_claims(file: BinaryIO, rows: list[JudgedClaim], preview: bool) -> None:
    records = [
        {
            "figure": row.claim.figure,
            "claim": row.claim.text,
            "test": row.claim.test,
            "scheme": scheme if row.claim.about_the_scheme else None,
            **finding._replace(unit=finding.unit.strip())._asdict(),
            "preview": preview,
            **_strongest_columns(row.against_strongest.get(scheme)),
        }
        for row in rows
        for scheme, finding in ((PUBLISHED, row.published), (OURS, row.ours))
        if finding
    ]
    write_csv(file, [pl.DataFrame(records)])


def _strongest_columns(finding: Finding | None) -> dict[str, object]:
    fields = "mean", "low", "high", "note"
    return {f"strongest_{name}": finding and getattr(finding, name) for name in fields}
