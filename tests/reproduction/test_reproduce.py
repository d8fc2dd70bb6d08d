import csv
import re
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec._analysis.sweep_result import table_of
from fastmec._plots import style
from fastmec._reproduction import evidence, reproduce
from fastmec._reproduction.claims import CLAIMS
from fastmec._reproduction.verdicts import FAILS, HOLDS
from tests.sweeps.support import InProcess

TOY = reproduce.Size(seeds=2, shortened=500, convergence_shortened=100, most_users=60)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, render = tmp_path_factory.mktemp("reproduction"), style.render
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduce, "open_backend", lambda *_: nullcontext(InProcess()))
        patch.setattr(evidence, "GAMES_A_SEED", 5)
        patch.setattr(style, "render", lambda figure, kind: render(figure, kind, dpi=30))
        with pytest.warns(fastmec.FastmecWarning, match="finished after their slot"):
            reproduce.reproduce(folder, TOY)
    return folder


def test_it_writes_every_file(folder):
    counts = [len(list(folder.glob(f"*.{kind}"))) for kind in ("png", "pdf", "h5")]
    assert counts == [8, 8, 9]


def test_the_report_is_self_contained_and_marked_as_a_preview(folder):
    report = (folder / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(.{5})', report)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert report.count("<img") == 8
    assert "This is a preview" in report
    assert report.count("<tr><td>") == len(CLAIMS)
    assert "policies = [&#34;" in report  # text is escaped


def test_the_report_says_whose_lmp_it_is_before_any_verdict(folder):
    opening, _ = (folder / "report.html").read_text(encoding="utf-8").split("<h2>Claims")
    assert "own LMP, which may be stronger" in opening


def test_a_claims_figure_is_the_sweeps_own(folder):
    with (folder / "claims.csv").open(encoding="utf-8-sig") as file:
        found = [row for row in csv.DictReader(file) if "at 8 GB" in row["claim"]]
    summary = fastmec.open_result(folder / "cache-size-preview.h5").summary()
    at_8_gb = {row["policy"]: row for row in summary if row["cache_size"] == 8e9}
    assert [row["scheme"] for row in found] == ["scaa-ddqn", "forecast"]
    for row in found:
        assert float(row["low"]) == pytest.approx(100 * at_8_gb[row["scheme"]]["saving_low"])


@pytest.mark.parametrize(("factor", "verdict"), [(0.3, HOLDS), (1.1, FAILS)])
def test_every_claim_of_a_saving_follows_the_data(folder, factor, verdict):
    """Here the learner spends `factor` times what each rival does."""
    sweeps = {}
    for name in "convergence", "cache-size", "tasks", "users", "cycles", "software-size":
        table = table_of(fastmec.open_result(folder / f"{name}-preview.h5"))
        energy = np.full_like(table.arrays["energy"], 100)
        energy[..., table.design.policies.index("scaa-ddqn")] *= factor
        sweeps[name] = evidence.Sweep(replace(table, arrays=table.arrays | {"energy": energy}))
    made_up = evidence.Evidence(sweeps, {})
    claims = [claim for claim in CLAIMS if claim.test.startswith("saving")]
    assert len(claims) == 10
    assert {claim.judge(made_up, "scaa-ddqn").verdict for claim in claims} == {verdict}


def test_a_strangers_report_is_not_replaced():
    Path("report.html").write_text("mine")
    with pytest.raises(fastmec.InputError, match=r"report\.html exists already"):
        reproduce.reproduce(Path(), TOY)
    assert Path("report.html").read_text() == "mine"
