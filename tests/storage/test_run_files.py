import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastmec
from fastmec._storage import run_writer
from tests.runs import assert_same_rows

SAMPLE = Path(__file__).parents[1] / "samples/run-v1.h5"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path))


def test_a_file_of_format_1_opens_whole():
    result = fastmec.open_result(SAMPLE)
    assert (result.slots_done, result.scenario.users, len(result.policies)) == (12, 4, 12)
    with h5py.File(SAMPLE) as file:
        for name in set(file) - {"checkpoint", "slots_done", "policy", "learner"}:
            assert np.array_equal(result[name], file[name])


@pytest.mark.filterwarnings("ignore:.*other versions may round differently")
def test_a_file_of_format_1_resumes(path):
    result = fastmec.resume(path, slots=20)
    assert_same_rows(result, fastmec.open_result(SAMPLE), 12)
    # Not the learners: their rounding depends on the processor that made the sample.
    planners = [name for name in result.policies if name not in result.learners]
    columns = [result.policies.index(name) for name in planners]
    assert result["energy"][:, columns] == pytest.approx(
        fastmec.run(result.scenario, planners)["energy"]
    )


def edit(change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return apply


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (Path.unlink, "No such file"),
        (lambda path: path.write_bytes(b""), "it is empty"),
        (lambda path: path.write_text("time,user,task\n"), "not an HDF5 file"),
        (lambda path: path.write_bytes(path.read_bytes()[:20]), "truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1000]), "truncated"),
        (lambda path: h5py.File(path, "w").close(), "not one of fastmec's"),
        (edit(lambda file: file.attrs.modify("format_version", 99)), "version 99.*upgrade"),
        (edit(lambda file: file.attrs.modify("scenario", "{")), "damaged"),
        (edit(lambda file: file.pop("energy")), "damaged"),
        (edit(lambda file: file["energy"].resize(3, axis=0)), "damaged: energy has the shape"),
    ],
)
@pytest.mark.parametrize("use", [fastmec.open_result, fastmec.resume])
def test_a_bad_file_is_explained(path, damage, message, use):
    damage(path)
    with pytest.raises(fastmec.InputError, match=message):
        use(path)


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("no/run.h5", "no folder")])
def test_an_impossible_output_is_explained(tmp_path, name, message):
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.run("paper", ["none"], tmp_path / name)


def test_a_run_whose_file_is_moved_keeps_writing_to_it_and_to_no_other(tmp_path, monkeypatch):
    path, moved = tmp_path / "run.h5", tmp_path / "moved.h5"

    def move_it(done, slots):
        if path.exists() and not moved.exists():
            path.rename(moved)
            path.write_text("notes")

    monkeypatch.setattr(run_writer, "COMMIT_SECONDS", 0)
    with pytest.raises(fastmec.InputError, match="not an HDF5 file"):
        fastmec.run("paper", ["lru"], path, progress=move_it)
    assert path.read_text() == "notes"
    assert fastmec.open_result(moved).complete
