import shutil
import signal

import h5py
import pytest

import fastmec
from fastmec._engine import recording
from fastmec._policies.registry import BUILT_IN
from fastmec._storage import run_writer
from tests.runs import assert_same_rows

SCENARIO = fastmec.load_scenario(slots=150)
POLICY_FILE = """
import pathlib
pathlib.Path(__file__).with_name("imported").touch()

class Popular:
    def start(self, setup):
        self.setup, self.counts = setup, 0

    def decide(self, seen):
        self.counts = self.counts + seen.counts + self.setup.rng.random(len(seen.counts))
        return self.counts >= sorted(self.counts)[-3]

class Local:
    def solve(self, game):
        return [0] * len(game.gain)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def test_extending_a_run_equals_one_long_run_for_every_policy(path):
    fastmec.run(SCENARIO.replace(slots=37), list(BUILT_IN), path, record="users")
    fastmec.resume(path, slots=38)
    result = fastmec.resume(path, slots=150)
    assert (result.slots_done, result.scenario.slots) == (150, 150)
    assert_same_rows(result, fastmec.run(SCENARIO, list(BUILT_IN), record="users"))


def test_an_interrupted_run_says_where_it_is_and_continues(path):
    def interrupt(done, slots):
        if done > 20:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(fastmec.Interrupted) as stopped:
        fastmec.run(SCENARIO, ["lfu"], path, progress=interrupt)
    with h5py.File(stopped.value.path) as file:
        assert 20 < file["slots_done"][()] == len(file["energy"]) < 150
    assert_same_rows(fastmec.resume(path), fastmec.run(SCENARIO, ["lfu"]), 150)


def test_rows_past_the_checkpoint_are_kept_and_replayed(path, monkeypatch):
    def fail_later(done, slots):
        monkeypatch.setattr(recording, "CHECKPOINT_SECONDS", 0 if done < 10 else 1e9)
        if done > 40:
            raise ZeroDivisionError

    monkeypatch.setattr(run_writer, "COMMIT_SECONDS", 0)
    with pytest.raises(ZeroDivisionError):
        fastmec.run(SCENARIO, ["lmp", "scaa-plus"], path, progress=fail_later)
    assert 40 < fastmec.open_result(path).slots_done < 150
    assert_same_rows(fastmec.resume(path), fastmec.run(SCENARIO, ["lmp", "scaa-plus"]), 150)


def test_a_file_never_loads_code_and_a_policy_without_state_is_replayed(tmp_path, path):
    (tmp_path / "mine.py").write_text(POLICY_FILE)
    policy, solver = f"{tmp_path}/mine.py:Popular", f"{tmp_path}/mine.py:Local"
    whole = fastmec.run(SCENARIO, ["lru", policy], solver=solver, record="cache")
    fastmec.run(SCENARIO.replace(slots=50), ["lru", policy], path, solver=solver, record="cache")
    (tmp_path / "imported").unlink()
    with pytest.raises(fastmec.InputError, match="name it again with solver="):
        fastmec.resume(path, 150)
    with pytest.raises(fastmec.InputError, match=r"'Popular'.* name it again with policies="):
        fastmec.resume(path, 150, solver=solver)
    with pytest.raises(fastmec.InputError, match="must keep it"):
        fastmec.resume(path, 150, solver="selfish")
    assert not (tmp_path / "imported").exists()
    assert_same_rows(fastmec.resume(path, 150, policies=[policy], solver=solver), whole, 150)

    (tmp_path / "mine.py").write_text(POLICY_FILE.replace("[-3]", "[-2]"))
    with pytest.raises(fastmec.InputError, match="policy Popular file has changed"):
        fastmec.resume(path, 200, policies=[policy], solver=solver)


def test_a_policy_that_does_not_repeat_itself_is_refused(path):
    class Fixed:
        def __init__(self, task):
            self.task = task

        def decide(self, seen):
            return [task == self.task for task in range(50)]

    fastmec.run(SCENARIO, [Fixed(3)], path)
    before = path.read_bytes()
    with pytest.raises(fastmec.InputError, match="'Fixed' does not repeat its slot"):
        fastmec.resume(path, 200, policies=[Fixed(4)])
    assert path.read_bytes() == before


def test_an_input_may_move_with_the_result_but_not_change(tmp_path):
    (tmp_path / "here").mkdir()
    (tmp_path / "here/users.csv").write_text("distance\n10\n20\n")
    scenario = SCENARIO.replace(user_table={"file": tmp_path / "here/users.csv"})
    whole = fastmec.run(scenario, ["lru"])
    fastmec.run(scenario.replace(slots=9), ["lru"], tmp_path / "here/run.h5")
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert_same_rows(fastmec.resume(tmp_path / "there/run.h5", 150), whole, 150)
    (tmp_path / "there/users.csv").write_text("distance\n10\n21\n")
    with pytest.raises(fastmec.InputError, match=r"users\.csv has changed"):
        fastmec.resume(tmp_path / "there/run.h5", 200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"slots": 100}, "has 150 already"),
        ({"slots": 0}, "slots"),
        ({"slots": 200, "solver": "selfish"}, "must keep it"),
        ({"slots": 200, "policies": ["lfu"]}, "none can be added"),
    ],
)
def test_a_different_run_is_refused(path, arguments, message):
    fastmec.run(SCENARIO, ["lru"], path)
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.resume(path, **arguments)
    assert fastmec.resume(path).slots_done == 150
