import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fastmec
from fastmec._reproduction.reproduce import Size, reproduce
from fastmec._storage import files, run_writer
from tests.runs import assert_same_rows, wait_for_slots
from tests.storage import windows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the imitation needs /proc")

ROOT = Path(__file__).parents[2]
RUN = "run --policy lru --set slots=30"
SWEEP = "sweep --policy lru --set slots=5 --vary users=4,5 --jobs 1 --out s.h5"


@pytest.fixture(autouse=True)
def on_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    windows.imitate(monkeypatch)


def listing():
    return sorted(os.listdir())


def test_the_imitation_refuses_an_open_source_and_an_open_target():
    Path("closed").touch()
    with open("open", "w"):
        for change, *names in [
            (Path.replace, "open", "new"),
            (Path.replace, "closed", "open"),
            (Path.unlink, "open"),
        ]:
            with pytest.raises(PermissionError):
                change(*map(Path, names))


def test_every_command_writes_and_replaces_its_file_and_leaves_no_other(command):
    shutil.copy(ROOT / "tests/samples/run-v1.h5", "old.h5")
    writers = {
        "run.h5": f"{RUN} --out run.h5",
        "s.h5": SWEEP,
        "a.png": "plot run.h5 --out a.png",
        "a.csv": "export run.h5 --out a.csv",
        "s.csv": "export s.h5 --out s.csv",
        "model.h5": "save-model old.h5 --policy scaa-ddqn --out model.h5",
        "a.toml": "init a.toml",
    }
    for name, words in writers.items():
        Path(name).write_text("older")
        command(f"{words} --force")
        assert Path(name).read_bytes() != b"older"
    command(RUN)
    command(f"{SWEEP} --seeds 7")
    assert listing() == sorted([*writers, "old.h5", "run-1.h5"])


def test_a_run_goes_on_after_it_is_published_and_is_read_meanwhile(monkeypatch):
    monkeypatch.setattr(run_writer, "COMMIT_SECONDS", 0)
    scenario, seen = fastmec.load_scenario(slots=400, users=2000), set()

    def look(done, slots):
        if os.path.exists("run.h5"):
            seen.add(fastmec.open_result("run.h5").slots_done)

    fastmec.run(scenario, ["lru"], "run.h5", record="users", progress=look)
    assert len(seen) > 1
    assert_same_rows(
        fastmec.resume("run.h5", 600, progress=look),
        fastmec.run(scenario.replace(slots=600), ["lru"], record="users"),
    )
    assert listing() == ["run.h5"]


def test_a_failed_start_keeps_the_older_file():
    class Broken:
        def decide(self, seen):
            return 1 / 0

    Path("run.h5").write_text("older")
    with pytest.raises(ZeroDivisionError):
        fastmec.run("paper", [Broken], "run.h5", force=True)
    assert (listing(), Path("run.h5").read_text()) == (["run.h5"], "older")


@pytest.mark.parametrize(
    "words", [f"{RUN} --out run.h5 --force", "resume run.h5 --slots 40", "init run.h5 --force"]
)
def test_a_file_that_a_reader_keeps_open_is_explained_and_unharmed(command, monkeypatch, words):
    command(f"{RUN} --out run.h5")
    monkeypatch.setattr(files, "PATIENCE_SECONDS", 0.05)
    with open("run.h5", "rb") as reader:
        assert "if another program has it open, close it" in command(words, 1).output
        assert reader.read() == Path("run.h5").read_bytes()
    assert listing() == ["run.h5"]


def test_a_brief_reader_is_waited_for(command):
    command(f"{RUN} --out run.h5")
    reader = Path("run.h5").open("rb")  # noqa: SIM115
    leave = threading.Timer(0.3, reader.close)
    result = fastmec.resume("run.h5", 31, progress=lambda *_: leave.start())
    assert result.slots_done == 31


def test_a_killed_run_is_read_live_and_resumes(tmp_path):
    script = (
        "import pytest, fastmec\n"
        "from fastmec._storage import run_writer\n"
        "from tests.storage import windows\n"
        "windows.imitate(pytest.MonkeyPatch())\n"
        "run_writer.COMMIT_SECONDS = 0\n"
        "fastmec.run(fastmec.load_scenario(slots=10**6, users=2000), ['lru'], 'run.h5')"
    )
    path = tmp_path / "run.h5"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as process:
        try:
            counted = wait_for_slots(path, process, wait_for_slots(path, process))
        finally:
            process.kill()
    done = fastmec.open_result(path).slots_done
    assert done >= counted
    resumed = fastmec.resume(path, done + 10)
    assert_same_rows(resumed, fastmec.run(resumed.scenario, ["lru"]))
    assert listing() == ["run.h5"]


@pytest.mark.slow
def test_a_reproduction_is_written_and_replaced(tmp_path):
    for force in False, True:
        reproduce(tmp_path, Size(2, 500, 100, 60), jobs=1, force=force)
        assert "report.html" in listing()
        assert not [name for name in listing() if name.startswith(".")]
