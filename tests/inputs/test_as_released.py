"""Runs and sweeps that an earlier release began go on with its reading of their files."""

import contextlib
from functools import partial
from pathlib import Path

import pytest

import fastmec
from fastmec import InputError, load_scenario
from fastmec._engine import job
from fastmec._inputs.load import load_inputs
from fastmec._storage.revisions import READING, REVISIONS
from fastmec._sweeps import plan

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")

CASES = Path(__file__).parent / "cases"
MOSTLY_BAD = "time,user,task\n" + "".join(f"{5 * n},a,x\n{n},a,b,c\n{n},a,b,c\n" for n in range(4))
NUMBERED = {"header_line": 0, "time": 1, "user": 2, "x": 3, "y": 4}
PROPERTIES = {
    "time": "properties.time",
    "latitude": "properties.lat",
    "longitude": "properties.lon",
}


@pytest.fixture
def earlier_release(monkeypatch):
    @contextlib.contextmanager
    def running(as_released=True):
        with monkeypatch.context() as patch:
            patch.setitem(REVISIONS, READING, 1)
            patch.setattr(job, "load_inputs", partial(load_inputs, as_released=as_released))
            patch.setattr(plan, "load_inputs", lambda each, _: load_inputs(each, as_released))
            yield

    return running


@pytest.mark.parametrize(
    ("name", "keys", "users", "positions", "slots"),  # as e454289 gave them
    [
        ("same_id.xml", {}, 1, 4, 3),
        ("ext_move.txt", NUMBERED, 3, 5, 3),
        ("sessions.csv", {}, 2, 3, 1),
        ("lost_fix.csv", {"on_bad": "skip"}, 1, 6, 11),
        ("fixes.geojson", PROPERTIES | {"on_bad": "skip"}, 1, 1, 1),
    ],
)
def test_the_earlier_reading_is_kept(name, keys, users, positions, slots):
    inputs = load_inputs(load_scenario(movement={"file": CASES / name, **keys}), as_released=True)
    time = inputs.movement.time
    assert (inputs.users, len(time), int(time.max()) + 1) == (users, positions, slots)


def test_a_run_resumes_with_it(earlier_release, tmp_path):
    scenario, out = load_scenario(movement=CASES / "same_id.xml", slots=1), tmp_path / "a.h5"
    with earlier_release():
        whole = fastmec.run(scenario.replace(slots=3), ["lru"])
        fastmec.run(scenario, ["lru"], out=out)
    fastmec.resume(out, slots=2)
    assert fastmec.resume(out, slots=3)["energy"].tolist() == whole["energy"].tolist()
    assert (whole.scenario.users, fastmec.run(scenario, ["lru"]).scenario.users) == (1, 2)


def test_a_run_whose_files_still_give_other_users_is_refused(earlier_release, tmp_path):
    with earlier_release(as_released=False):
        fastmec.run(load_scenario(movement=CASES / "same_id.xml"), ["lru"], out=tmp_path / "a.h5")
    with pytest.raises(InputError, match=r"begun with 2 users, .* now give 1: .* Start the run"):
        fastmec.resume(tmp_path / "a.h5", slots=5)


def test_only_what_is_stored_may_skip_most_of_a_file(earlier_release, command, sweeps_in_process):
    Path("t.csv").write_text(MOSTLY_BAD)
    given = "--trace t.csv --set trace.on_bad=skip --policy lru"
    with earlier_release():
        command(f"run {given} --out a.h5")
        command(f"sweep {given} --seeds 1 --jobs 1")
    [stored] = Path().glob("sweep-*.h5")
    command("resume a.h5 --slots 4")
    assert "has 1 of the 2 runs already" in command(f"sweep {given} --seeds 2 --jobs 1").output
    scenario = load_scenario(trace={"file": "t.csv", "on_bad": "skip"})
    assert fastmec.sweep(scenario, policies=["lru"], seeds=3, jobs=1, out=stored).runs_done == 3
    for anew in "--force", "--out b.h5", "--set tasks=3 --set cache_size=1GB":
        assert "would skip most" in " ".join(command(f"sweep {given} {anew}", 2).output.split())
