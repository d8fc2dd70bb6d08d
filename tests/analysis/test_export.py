import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastmec
from fastmec._analysis.csv_file import as_text, write_csv
from tests.sweeps.support import SMALL, InProcess, sweep_here

pytestmark = pytest.mark.usefixtures("command")


class Awkward:
    name = "=SUM(A1) [bold]é"

    def decide(self, seen):
        return seen.cache


def rows_of(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+x", "-x", "@x", " =x", "\tx", "007", "1e5", "1-2", "12:30", "MARCH1", "TRUE", "'x"],
)
def test_names_that_a_spreadsheet_would_change_are_marked(name):
    assert as_text(name) == "'" + name


@pytest.mark.parametrize("name", ["lru", "scaa-ddqn", "42", "3d-render", "market", "a=b", "任务"])
def test_other_names_are_left_alone(name):
    assert as_text(name) == name


SPLITTING = ["a;=1+1", "a\t=1+1;b", "a;b;+1", 'a;"=1+1"', "a; @x", "a\n=1+1", "a\r-1+1", "a;'b"]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", SPLITTING)
def test_no_cell_or_heading_is_a_formula_however_a_spreadsheet_splits_it(name, delimiter):
    file = io.BytesIO()
    write_csv(file, [pl.DataFrame({"n": [1], name: [name], "=A1": [None]})] * 2)
    text = file.getvalue().decode()
    cells = [
        c for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for c in row
    ]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    headings, *rows = csv.reader(io.StringIO(text, newline=""))
    assert headings == ["n", as_text(name), "'=A1"]
    assert rows == [["1", as_text(name), ""]] * 2
    assert text.count(',"a') == 3
    assert re.sub(r"(^|[;\t\r\n])'", r"\1", as_text(name)) == name


def test_names_with_semicolons_are_safe_in_every_table(command):
    name = "a;=1+1"
    Path("t.csv").write_text(f'name,cycles\n"{name}",1e9\nb,2e9\n')
    Path("u.csv").write_text(f'name,x,y\n"{name}",5,5\nb,9,9\n')
    Path("s.csv").write_text(f'name,x,y\n"{name}",0,0\nb,200,0\n')
    policy = type("Own", (Awkward,), {"name": name})
    scenario = fastmec.load_scenario(
        slots=2, task_table="t.csv", user_table="u.csv", site_table="s.csv"
    )
    fastmec.run(scenario, [policy], "run.h5", record="users")
    sweep_here(out="sweep.h5", policies=[policy])
    tables = {"run": "slots summary tasks users cells requests", "sweep": "runs summary slots"}
    for kind, names in tables.items():
        for table in names.split():
            command(f"export {kind}.h5 --table {table} --force")
            text = Path(f"{kind}.csv").read_text()
            assert '"a;\'=1+1"' in text
            assert name not in text


def test_a_runs_tables(command):
    Path("t.csv").write_text("name,cycles\n007,1e9\n=cmd,2e9\nplain,3e9\n")
    scenario = fastmec.load_scenario(slots=6, task_table="t.csv")
    result = fastmec.run(scenario, ["lru", "genie", Awkward], "r.h5", record="cache")
    command("export r.h5 --out slots.csv --from-slot 2")
    rows = rows_of("slots.csv")
    assert [float(row["energy_j"]) for row in rows] == result["energy"][2:].ravel().tolist()
    assert [(row["slot"], row["policy"], row["reference"]) for row in rows[:3]] == [
        ("2", "lru", "false"),
        ("2", "genie", "true"),
        ("2", "'" + Awkward.name, "false"),
    ]
    assert Path("slots.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    command("export r.h5 --out tasks.csv --table tasks")
    tasks = rows_of("tasks.csv")[:3]
    assert [row["task"] for row in tasks] == ["'007", "'=cmd", "plain"]
    assert [float(row["cached_share"]) for row in tasks] == list(result["cache"][:, 0].mean(axis=0))
    command("export r.h5 --table summary")
    assert float(rows_of("r.csv")[0]["hit_rate"]) == result.summary()["lru"]["hit_rate"]


def test_a_sweeps_tables(command):
    result = sweep_here(out="s.h5", vary={"input_size": ["1-2MB", "1-3MB"], "deadline": [True]})
    command("export s.h5 --out runs.csv")
    rows = rows_of("runs.csv")
    energies = [float(row["mean_energy_j"]) for row in rows]
    np.testing.assert_allclose(energies, result["mean_energy"].ravel())
    last = [rows[-1][key] for key in ("input_size_high_bytes", "deadline", "seed", "policy")]
    assert last == ["3000000", "true", "1", "lru"]
    command("export s.h5 --out summary.csv --table summary --from-slot 4 --baseline lru")
    lows = [float(row["saving_low"]) for row in rows_of("summary.csv")]
    assert lows == [row["saving_low"] for row in result.summary(4, "lru")]
    command("export s.h5 --table slots")
    assert [int(row["hits"]) for row in rows_of("s.csv")] == result["hits"].ravel().tolist()


def test_a_partial_sweep_says_so_everywhere(command):
    with pytest.raises(fastmec.Interrupted):
        sweep_here(out="s.h5", vary={"users": [4, 6]}, backend=InProcess(limit=1))
    for words in "export s.h5", "plot s.h5", "show s.h5":
        assert "partial" in command(words).stderr
    last = rows_of("s.csv")[-1]
    assert (last["status"], last["mean_energy_j"]) == ("missing", "")
    shown = json.loads(command("show s.h5 --json").stdout)
    assert (shown["runs_done"], shown["complete"]) == (1, False)
    assert shown["rows"][-1]["mean_energy_j"] is None


def test_the_table_of_a_sweep(command):
    result = sweep_here(out="s.h5", vary={"cache_size": ["500 MB"]}, policies=["genie", Awkward])
    shown = command("show s.h5 --from-slot 5").stdout
    row = result.summary(5)[0]
    half = row["mean_energy_j_high"] - row["mean_energy_j"]
    wanted = "500 MB", "genie (reference)", Awkward.name, "slots 5 to 19", "saving against genie"
    for text in *wanted, f"{row['mean_energy_j']:.2f} ± {half:.2f}":
        assert text in shown


@pytest.mark.parametrize("words", ["export r.h5 --out mine.csv", "plot r.h5 --out mine.svg"])
def test_a_file_is_replaced_only_with_force(command, words):
    fastmec.run(fastmec.load_scenario(**SMALL), ["lru"], "r.h5")
    mine = Path(words.split()[-1])
    mine.write_text("mine")
    assert "--force" in command(words, status=2).stderr
    command(words + " --force --from-slot 99", status=2)
    assert mine.read_text() == "mine"
    command(words + " --force")
    assert "lru" in mine.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("export s.h5 --out s.h5 --force", "in .csv"),
        ("export s.h5 --table tasks", "runs, summary, slots"),
        ("export s.h5 --out nowhere/s.csv", "no folder"),
        ("plot s.h5 --out s.doc", ".png"),
        ("plot s.h5 --x tasks", "varies users"),
        ("plot s.h5 --y joules", "energy"),
    ],
)
def test_mistakes(command, words, message):
    sweep_here(out="s.h5", vary={"users": [4]}, seeds=1)
    assert message in command(words, status=2).stderr
