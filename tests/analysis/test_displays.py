import io
import json
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec._advice.caches import idle_cache_note
from fastmec._advice.learning import has_learned
from fastmec._scenario.preset import PRESETS
from tests.sweeps.support import SMALL, sweep_here


class Awkward:
    name = r"[a_b] <i>&50%$#{\x}~^--"

    def decide(self, seen):
        return [task == 0 for task in range(len(seen.cache))]


def small_run(policies=("none", "lru"), out=None, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastmec.FastmecWarning)
        return fastmec.run(fastmec.load_scenario(**SMALL | settings), policies, out, threads=1)


def widest(text):
    return max(map(len, text.splitlines()))


def test_to_pandas_is_the_summary():
    run, sweep = small_run(["lfu", "lru"]), sweep_here(vary={"backhaul_rate": [1e9, None]})
    table = run.to_pandas(from_slot=5)
    assert table.loc["lru", "mean_energy_j"] == run.summary(5)["lru"]["mean_energy_j"]
    assert np.isnan(table["saving"]).all()
    table = sweep.to_pandas(baseline="lru")
    assert table["saving_low"].tolist() == [r["saving_low"] for r in sweep.summary(baseline="lru")]
    assert table["backhaul_rate"].tolist() == [1e9, 1e9, np.inf, np.inf]


def test_results_display_with_units_and_with_names_as_text():
    run, sweep = small_run(["none", Awkward]), sweep_here(policies=["none", Awkward])
    for result, energy in (run, run["energy"][:, 1]), (sweep, sweep["energy"][..., 1]):
        text, page = str(result), result._repr_html_()
        assert all(f"{energy.mean():.2f}" in each and "(J/slot)" in each for each in (text, page))
        assert (Awkward.name in text, "<i>" in page, "&lt;i&gt;" in page) == (True, False, True)
        assert widest(text) <= 80


def test_a_table_prints_where_the_output_is_not_unicode(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert b"-----" in str(sweep_here()).encode("cp1252")


def test_a_scenario_displays_what_differs_from_its_preset():
    changes = {"cache_size": "4 GB", "tx_power": "0.1-0.4 W", "learner.batch": 16, "users": 20}
    scenario = fastmec.load_scenario(**changes, backhaul_rate="1 Gbit/s")
    assert [" ".join(line.split()) for line in str(scenario).splitlines()[-5:]] == [
        "─" * len(str(scenario).splitlines()[-5]),
        "cache_size 4 GB 2 GB",
        "tx_power 100 to 400 mW 500 mW",
        "backhaul_rate 1 Gbit/s unlimited",
        "learner.batch 16 8",
    ]
    assert ">4 GB<" in scenario._repr_html_()
    assert all("unchanged" in str(fastmec.load_scenario(name)) for name in PRESETS)


def test_nothing_is_wider_than_80_columns(command):
    keys = "learner.exploration_slots", "path_loss_exponent", "solver", "software_size"
    vary = {keys: [(1000, 3.5, "cooperative", "100-500 MB"), (5, 3, "offload-all", "1-2 GB")]}
    sweep_here(out="s.h5", vary=vary, policies=["none", "clairvoyant"], settings={"users": 900})
    small_run(out="a-run-with-quite-a-long-name-as-people-give-them.h5")
    for words in "show s.h5", "show a-run-with-quite-a-long-name-as-people-give-them.h5", "list":
        assert widest(command(words).stdout) <= 80
    assert "path_loss_exponent = 3.5" in command("show s.h5").stdout


def test_a_saving_of_each_row_against_itself_is_left_out():
    text = str(sweep_here(vary={"users": [4, 8]}, policies=["lru"]))
    assert ("0.0 ± 0.0" in text, "users=VALUE" in text) == (False, True)


def test_after_learning_is_said_only_once_exploration_is_over(command):
    short = "run --policy scaa-ddqn --threads 1 --set slots=30 --set learner.exploration_slots="
    ended = command(short + "100")
    assert "still exploring: 71-85% of the caches" in ended.stderr
    assert "The second half: fastmec show run-1.h5 --from-slot 15" in ended.stderr
    ended = command(short + "15")
    assert "exploring" not in ended.stderr
    assert "After learning:  fastmec show run-2.h5 --from-slot 15" in ended.stderr
    assert not has_learned(small_run(["scaa-plus"]))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"idle_probability": 1}, "no user makes a request"),
        ({"solver": "local"}, "never offloads"),
        ({"cache_size": "1 MB"}, "cache_size is 1 MB, and the smallest software needs"),
        ({"slots": 1}, "before it is first loaded"),
        ({"cycles": "1e6-2e6"}, "no task is offloaded, even when cached"),
    ],
)
def test_a_run_where_caching_can_do_nothing_says_why(settings, cause):
    assert cause in " ".join(str(small_run(**settings)).split())


def test_other_runs_do_not():
    assert not any(idle_cache_note(small_run(p)) for p in (["none", "lru"], ["lru"], ["none"]))


def test_run_and_resume_take_a_first_slot_and_check_it_first(command):
    run = "run --policy lru --set slots=20 --out r.h5 --json --from-slot "
    assert "slots 0 to 19" in command(run + "20", status=2).stderr
    assert not Path("r.h5").exists()
    shown = json.loads(command(run + "15").stdout)
    assert shown["policies"] == fastmec.open_result("r.h5").summary(15)
    command("resume r.h5 --slots 30 --from-slot 30", status=2)
    assert "Slots 25-29" in command("resume r.h5 --slots 30 --from-slot 25").stdout


@pytest.fixture
def tables(command):
    result = sweep_here(out="s.h5", vary={"cache_size": [1e9, 2e9]}, policies=["lru", Awkward])
    small_run(["none", Awkward], "r.h5")
    command("export s.h5 --out s.tex --columns energy,saving --name lru=LRU --caption 100%")
    command("export r.h5 --out r.tex")
    return result


def test_a_latex_table_has_intervals_and_escapes_names(tables, command):
    text, row = Path("s.tex").read_text(), tables.summary()[0]
    energy, half = row["mean_energy_j"], row["mean_energy_j_high"] - row["mean_energy_j"]
    assert rf"1 GB & LRU & {energy:.2f} $\pm$ {half:.2f} & 0.0 $\pm$ 0.0 \\" in text
    assert r"\caption{100\%}" in text
    name = r"{[}a\_b] \textless{}i\textgreater{}\&50\%\$\#\{\textbackslash{}x\}"
    assert name in text
    assert name in Path("r.tex").read_text()
    for flags, message in [
        ("--out a.tex --table runs", "only the summary"),
        ("--out a.tex --columns joules", "unknown column"),
        ("--out a.tex --name lur=LRU", "did you mean 'lru'"),
        ("--caption x", "for a LaTeX table"),
    ]:
        assert message in command(f"export s.h5 {flags}", status=2).stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_the_tables(tables):
    paper = r"\documentclass{article}\begin{document}\input{s}\input{r}\end{document}"
    Path("paper.tex").write_text(paper)
    ended = subprocess.run(["pdflatex", "-halt-on-error", "paper"], input=b"", capture_output=True)
    assert ended.returncode == 0, ended.stdout
