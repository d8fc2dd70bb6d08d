import csv
import logging
import re
import shutil
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec._plots import style
from fastmec._reproduction import evidence, reproduce, slot_games
from fastmec._reproduction.claims import CLAIMS
from fastmec._reproduction.verdicts import FAILS, HOLDS
from fastmec._results.sweep_result import table_of
from fastmec._storage.sweep_file import read_table, write_table
from fastmec._storage.sweep_table import FIELDS
from fastmec._sweeps.execute import execute
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study
from tests.sweeps.support import InProcess

pytestmark = pytest.mark.processes

TOY = reproduce.Size(seeds=2, shortened=500, convergence_shortened=100, most_users=60)
PAPERS_STUDIES = "convergence", "cache-size", "tasks", "users", "cycles", "software-size"


def reproduce_here(folder, render):
    """Gives the number of runs that it did."""
    backend = InProcess()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduce, "open_backend", lambda *_: nullcontext(backend))
        patch.setattr(slot_games, "GAMES_A_SEED", 5)
        patch.setattr(style, "render", render)
        reproduce.reproduce(folder, TOY)
    return backend.runs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, render = tmp_path_factory.mktemp("reproduction"), style.render
    reproduce_here(folder, lambda figure, kind: render(figure, kind, 30) if kind == "png" else b"")
    return folder


def claims_in(folder):
    with (folder / "claims.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_it_writes_every_file(folder):
    counts = [len(list(folder.glob(f"*.{kind}"))) for kind in ("png", "pdf", "h5")]
    assert counts == [11, 11, 10]


def test_the_report_is_self_contained_and_marked_as_a_preview(folder):
    report = (folder / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(.{5})', report)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert report.count("<img") == 11
    assert "This is a preview" in report
    assert report.count('class="claim"') == len(CLAIMS)
    assert "policies = [&#34;" in report  # text is escaped


def test_the_report_opens_with_its_finding_and_a_figure(folder):
    opening, _ = (folder / "report.html").read_text(encoding="utf-8").split("<h2>", 1)
    assert f"{abs(float(claims_in(folder)[0]['mean'])):.1f}%" in opening
    assert "own LMP, which may be stronger" in opening
    assert "<img" in opening


def test_a_claims_figure_is_the_sweeps_own(folder):
    found = [row for row in claims_in(folder) if "at 8 GB" in row["claim"]]
    summary = fastmec.open_result(folder / "cache-size-preview.h5").summary()
    at_8_gb = {row["policy"]: row for row in summary if row["cache_size"] == 8e9}
    assert [row["scheme"] for row in found] == ["scaa-ddqn", "forecast"]
    for row in found:
        assert float(row["low"]) == pytest.approx(100 * at_8_gb[row["scheme"]]["saving_low"])


def made_up(folder, energies):
    """Evidence in which each policy spends 100 J a slot, or its entry in `energies`."""
    sweeps = {}
    for name in PAPERS_STUDIES:
        table = table_of(fastmec.open_result(folder / f"{name}-preview.h5"))
        energy = np.empty_like(table.arrays["energy"])
        energy[...] = [energies.get(policy, 100) for policy in table.design.policies]
        sweeps[name] = evidence.Sweep(replace(table, arrays=table.arrays | {"energy": energy}))
    return evidence.Evidence(sweeps, {}, None)


@pytest.mark.parametrize(("learner", "verdict"), [(30, HOLDS), (110, FAILS)])
def test_every_claim_of_a_saving_follows_the_papers_own_baselines(folder, learner, verdict):
    data = made_up(folder, {"scaa-ddqn": learner, "static": 20, "gdsf": 25})
    claims = [claim for claim in CLAIMS if claim.test.startswith("saving")]
    assert len(claims) == 10
    assert {claim.judge(data, "scaa-ddqn").verdict for claim in claims} == {verdict}


@pytest.mark.parametrize("strongest", ["static", "gdsf", "lmp"])
def test_the_strongest_baseline_is_the_one_that_spends_least(folder, strongest):
    data = made_up(folder, {"scaa-ddqn": 60, "forecast": 10, strongest: 50})
    stated = [claim for claim in CLAIMS if claim.stated_saving]
    assert len(stated) == 6
    for claim in stated:
        finding = claim.judge.against_strongest(data, "scaa-ddqn")
        assert finding.mean == pytest.approx(-20)
        assert finding.note.startswith(f"saved against {strongest}")


def test_no_solver_is_below_the_bound_and_optimal_is_on_it():
    over_bound = slot_games.compare_solvers([0, 1], most_users=40, shortened=25).over_bound
    assert np.isnan(over_bound["exact"]).any(axis=1).tolist() == [False, False, True]
    assert np.nanmin(list(over_bound.values())) > 1 - 1e-9
    assert over_bound["optimal"].max() < 1.05 < over_bound["cooperative"].min()


def as_released(path):
    """Leaves the sweep without the policies and the fields that came after the first release."""
    table = read_table(path)
    policies = [name for name in table.design.policies if name not in ("gdsf", "static")]
    columns = [table.design.policies.index(name) for name in policies]
    arrays = {
        name: values[..., columns] if "policy" in FIELDS[name].axes else values
        for name, values in table.arrays.items()
        if not FIELDS[name].later
    }
    return replace(table, design=replace(table.design, policies=policies), arrays=arrays)


def test_a_folder_of_the_first_release_is_continued_and_loses_nothing(folder, tmp_path, caplog):
    for path in folder.glob("*.h5"):
        shutil.copy(path, tmp_path)
    whole, half = (tmp_path / f"{name}-preview.h5" for name in ("convergence", "tasks"))
    write_table(whole, as_released(whole))
    table = as_released(half)
    table.clear((slice(None), 1))
    write_table(half, table)
    products = "report.html", "7-solvers.png", "8-large-cells.png"
    for name in "solvers-preview.h5", *products:
        (tmp_path / name).write_text(name)
    before = whole.read_bytes()

    with caplog.at_level(logging.INFO, "fastmec"):
        runs = reproduce_here(tmp_path, lambda figure, kind: b"")
    assert runs == 2 + 6 + 12  # the added policies, and the missing seed
    assert claims_in(tmp_path) == claims_in(folder)
    assert whole.read_bytes() == before
    assert (tmp_path / "solvers-preview.h5").read_text() == "solvers-preview.h5"
    assert {p.read_text() for p in (tmp_path / "earlier").iterdir()} == {*products}
    for words in "adds gdsf, static", "left as they are: solvers-preview.h5", "are now in":
        assert words in caplog.text


def test_no_study_has_a_task_too_large_for_its_phone(folder):
    for path in folder.glob("*.h5"):
        table = read_table(path)
        settings = (table.setting(key) for key in ("cycles", "slot_length", "device_cpu"))
        for cycles, seconds, hertz in zip(*settings, strict=True):
            assert np.max(cycles) / seconds <= np.min(hertz), path.name
    assert "up to 1.2 GHz" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_heaviest_load_costs_what_the_papers_formula_gives():
    scenario = load_study(reproduce.STUDIES["cycles"]).scenario({"cycles": [1e9, 6e9]})
    result = fastmec.run(scenario.replace(slots=20), ["none"], record="users")
    cycles = np.append(0, result["task_cycles"])[result["request"]]
    assert cycles.max() > 5e9
    assert result["energy"][:, 0] == pytest.approx((5e-27 * cycles**3 / 5**2).sum(axis=1))


def test_a_stored_sweep_with_slower_phones_is_kept_and_not_continued(folder, tmp_path):
    for path in folder.glob("*.h5"):
        if "cycles" not in path.name:
            shutil.copy(path, tmp_path)
    study, old = reproduce._study("cycles", TOY), tmp_path / "cycles-preview.h5"
    released = {key: value for key, value in study.settings.items() if key != "device_cpu"}
    backend = InProcess(limit=1)
    with pytest.raises(fastmec.Interrupted):
        execute(make_plan(replace(study, settings=released)), old, backend, lambda *_: None)
    before = old.read_bytes()
    assert reproduce_here(tmp_path, lambda figure, kind: b"") == 15 * 2
    assert old.read_bytes() == before
    assert claims_in(tmp_path) == claims_in(folder)


def test_a_strangers_report_is_not_replaced():
    Path("report.html").write_text("mine")
    with pytest.raises(fastmec.InputError, match=r"report\.html exists already"):
        reproduce.reproduce(Path(), TOY)
    assert Path("report.html").read_text() == "mine"
