import json
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import fastmec
from fastmec._kernels.support.cache_folders import writable_folder
from fastmec_cli.main import app
from tests.runs import command

QUICK = "run", "--set", "slots=20", "--policy", "none"


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, words, catch_exceptions=False)


def test_run_picks_fresh_names_and_show_repeats_its_json(invoke):
    printed = [
        json.loads(invoke(*QUICK, "--policy", "lru", "--seed", "4", "--json").stdout) for _ in "12"
    ]
    assert [each["file"] for each in printed] == ["run-1.h5", "run-2.h5"]
    assert json.loads(invoke("show", "run-2.h5", "--json").stdout) == printed[1]
    expected = fastmec.run(fastmec.load_scenario(slots=20, seed=4), ["none", "lru"])
    assert printed[0]["policies"] == expected.summary()
    late = json.loads(invoke("show", "run-1.h5", "--json", "--from-slot", "15").stdout)
    assert late["policies"] == expected.summary(15)


def test_the_table_marks_references_and_keeps_names_as_text(invoke, tmp_path):
    source = "class P:\n  name = '[red]x[/]'\n  def decide(self, seen): return seen.cache"
    (tmp_path / "p.py").write_text(source)
    printed = invoke(*QUICK, "--policy", "genie", "--policy", "p.py:P").stdout
    assert "Slots 0-19" in printed
    assert printed.count("genie (reference)") == printed.count("[red]x[/]") == 1
    assert f"{fastmec.open_result('run-1.h5')['energy'][:, 1].mean():.2f}" in printed


def test_warnings_go_to_standard_error(invoke):
    ended = invoke(*QUICK, "--set", "slot_length=5ms", "--json")
    assert json.loads(ended.stdout)["slots_done"] == 20
    assert "warning: no task can be offloaded in time" in ended.stderr


def test_init_writes_a_file_that_runs_and_list_names_everything(invoke):
    assert invoke("init").exit_code == 0
    assert fastmec.load_scenario("scenario.toml") == fastmec.load_scenario("paper")
    assert invoke("init").exit_code == 2
    listed = invoke("list").stdout
    assert all(name in listed for name in ("authors-code", "clairvoyant (reference)", "exchange"))
    assert all(name in listed for name in ("5g", "tang-wong", "stays on its phone"))


def test_a_saved_learner_runs_frozen_and_resumes_when_named_again(invoke):
    invoke(*QUICK, "--policy", "scaa-plus")
    assert invoke("save-model", "run-1.h5", "--policy", "scaa-plus", "--out", "m.h5").exit_code == 0
    assert "scaa-plus-frozen" in invoke(*QUICK, "--policy", "m.h5").stdout
    assert invoke("resume", "run-2.h5", "--slots", "30").exit_code == 2
    assert "30 slots" in invoke("resume", "run-2.h5", "--slots", "30", "--policy", "m.h5").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "--set", "user=5"], "did you mean 'users'"),
        (["run", "--set", "users=-1"], "users"),
        (["run", "--set", "bandwidth=3GB"], "bandwidth"),
        (["run", "--seed", "-1"], "seed"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "--trace", "missing.csv"], "missing.csv"),
        (["run", "--record", "all"], "record"),
        (["run", "--policy", "mine.py"], "name the class too"),
        (["run", "--out", "x" * 300], "cannot write xxx"),
        (["show", "missing.h5"], "missing.h5"),
        (["resume", "missing.h5"], "missing.h5"),
        (["init", "--preset", "papr"], "paper"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(invoke, tmp_path, words, message):
    ended = invoke(*words)
    assert (ended.exit_code, ended.stdout, ended.stderr.count("\n")) == (2, "", 1)
    assert message in ended.stderr
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "loaded"),
    [(["--help"], []), (["run", "--set", "users=0"], []), (["list"], []), (QUICK, ["numba"])],
)
def test_heavy_libraries_load_only_when_needed(tmp_path, words, loaded):
    script = (
        "import atexit, sys; from fastmec_cli.main import main;"
        "heavy = {'numba', 'torch', 'matplotlib', 'scipy.special', 'scipy.linalg'};"
        "atexit.register(lambda: print(sorted(heavy & set(sys.modules))));"
        "main()"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script, *words], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.stdout.splitlines()[-1] == str(loaded)


def test_only_the_first_run_compiles_and_it_says_so(invoke, tmp_path, monkeypatch):
    """The cache starts with all of the run's kernels but those that draw requests."""
    invoke(*QUICK, "--solver", "local")
    lacking = shutil.ignore_patterns("world.requests-*", "*.tmp", "*.pyc")
    shutil.copytree(writable_folder("any").parent, tmp_path / "kernels", ignore=lacking)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    first, second = (command(*QUICK, "--solver", "local", "--json", cwd=tmp_path) for _ in "12")
    assert "Compiling" in first.stderr
    assert (second.returncode, second.stderr) == (0, "")


def test_version():
    assert command("--version").stdout == f"fastmec {fastmec.__version__}\n"


def test_the_kernels_give_the_same_results_as_plain_python(invoke, monkeypatch):
    words = *QUICK, "--policy", "lmp", "--set", "cache_size=9GB", "--solver", "exchange", "--json"
    compiled = json.loads(invoke(*words).stdout)["policies"]["lmp"]
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert json.loads(command(*words).stdout)["policies"]["lmp"] == pytest.approx(compiled)


def test_a_file_that_a_policys_class_leaves_open_is_written_at_exit(tmp_path):
    source = """
class P:
    notes = open("notes.txt", "w")

    def decide(self, seen):
        self.notes.write("x")
        return seen.cache
"""
    (tmp_path / "p.py").write_text(source)
    assert command(*QUICK, "--policy", "p.py:P", cwd=tmp_path).returncode == 0
    assert (tmp_path / "notes.txt").read_text() == "x" * 20
