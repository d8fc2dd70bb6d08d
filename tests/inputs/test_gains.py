import pickle

import h5py
import numpy as np
import polars as pl
import pytest
import scipy.io
import scipy.sparse

import fastmec
from fastmec import FastmecWarning, InputError
from fastmec._errors import RunError
from fastmec._inputs.gains import arrays
from fastmec._inputs.load import load_inputs

GAINS = np.random.default_rng(0).exponential(1e-8, (12, 3))
TRACE = "slot,user,task\n0,b,x\n1,a,x\n"


def gains_of(path, **keys):
    gains = load_inputs(fastmec.load_scenario(gains={"file": path, **keys})).gains
    return np.vstack([gains.read(0, 5), gains.read(5, gains.slots - 5)])


def save_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["run/gains"], file["run/choices"] = values, np.ones((12, 3))


def save_large_mat(path, values):
    pairs = np.rec.fromarrays([np.sqrt(values.T / 2)] * 2, names="real,imag")
    with h5py.File(path, "w", userblock_size=512) as file:
        file["channel"] = pairs
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_long(path, values):
    slot, user = np.indices(values.shape).reshape(2, -1)
    rows = {"step": slot + 1, "ue": user, "path loss (dB)": -10 * np.log10(values.ravel())}
    pl.DataFrame(rows).reverse().write_csv(path)


def save_indexed(path, values):
    rows = "".join(f"{n},{','.join(map(str, row))}\n" for n, row in enumerate(values))
    path.write_text(f",0,1,2\n{rows}")


@pytest.fixture
def mat_in_process(monkeypatch):
    """Its watched process takes 0.3 s to start. What would cross the pipe is pickled still."""
    monkeypatch.setattr(arrays, "read_within", lambda _, read: pickle.loads(pickle.dumps(read())))


@pytest.fixture
def npy(tmp_path):
    np.save(tmp_path / "gains.npy", GAINS)
    return tmp_path / "gains.npy"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("save", "keys"),
    [
        (np.save, {}),
        (lambda path, values: np.save(path, values.T), {"rows": "users"}),
        (lambda path, values: np.save(path, 10 * np.log10(values)), {"unit": "dB"}),
        (lambda path, values: np.save(path, np.sqrt(values) * 1j), {}),
        (lambda path, values: scipy.io.savemat(path, {"input_h": values, "mode": values * 0}), {}),
        (save_hdf5, {}),
        (save_large_mat, {}),
        (np.savetxt, {}),
        (lambda path, values: np.savetxt(path, values.T, delimiter=","), {"rows": "users"}),
        (lambda path, values: pl.DataFrame(values).with_row_index("slot").write_parquet(path), {}),
        (save_indexed, {}),
        (save_long, {}),
    ],
)
def test_every_format_gives_the_same_gains(tmp_path, save, keys):
    save(path := tmp_path / "any.npy", GAINS)
    np.testing.assert_allclose(gains_of(path, **keys), GAINS, rtol=1e-12)


def test_users_are_joined_by_name_or_in_order(heard, npy):
    inputs, _ = heard(trace=TRACE, gains="slot;b;c;a\n0;2e-9;1;1,5e-9\n1;4e-9;1;3e-9")
    assert inputs.gains.read(0, 2).tolist() == [[1.5e-9, 2e-9], [3e-9, 4e-9]]
    with pytest.raises(InputError, match="lacks 1 of the 2 users, such as 'a'"):
        heard(trace=TRACE, gains="b,c\n1e-9,1e-9")
    inputs, warned = heard(trace=TRACE, gains=npy)
    assert "take its first columns" in warned
    np.testing.assert_allclose(inputs.mean_gain, GAINS[:, :2].mean(axis=0))


def test_the_slot_and_remarks_may_stand_anywhere(heard):
    inputs, warned = heard(gains="a,remark,b,slot\n1e-9,dry,2e-9,0")
    assert inputs.gains.read(0, 1).tolist() == [[1e-9, 2e-9]]
    assert "'remark' holds no gains" in warned


def test_each_error_has_a_way_on(follow, heard, tmp_path, mat_in_process):
    assert follow("gains.unit", gains="a,b\n-60,-70")[0].mean_gain == pytest.approx([1e-6, 1e-7])
    filled = follow("gains.on_bad", gains="a,b\n1e-9,2e-9\n3e-9,\n5e-9,4e-9")[0].gains
    assert filled.read(1, 1)[0] == pytest.approx([3e-9, 3e-9], rel=1e-12, abs=0)
    turned = follow("gains.rows", gains="user,s0,s1\nb,1e-9,2e-9\na,3e-9,4e-9", trace=TRACE)[0]
    assert turned.gains.read(0, 1).tolist() == [[3e-9, 1e-9]]
    assert 'gains.unit = "loss"' in heard(gains="a,b\n80,95")[1]
    scipy.io.savemat(path := tmp_path / "two.mat", {"up": GAINS, "down": 2 * GAINS})
    with pytest.raises(InputError, match=r"set gains\.dataset to one of 'up', 'down'"):
        gains_of(path)
    np.testing.assert_array_equal(gains_of(path, dataset="down"), 2 * GAINS)


def test_damaged_and_changed_files(npy):
    gains = load_inputs(fastmec.load_scenario(gains=npy)).gains
    npy.write_bytes(npy.read_bytes()[:-8])
    with pytest.raises(RunError, match="has changed"):
        gains.read(0, 1)
    with pytest.raises(InputError, match="cannot read"):
        gains_of(npy)
    np.save(npy, np.ones((2, 2, 2)))
    with pytest.raises(InputError, match="in two dimensions"):
        gains_of(npy)


def test_a_run_plays_the_gains_and_resumes(npy, tmp_path):
    scenario, keys = fastmec.load_scenario(gains=npy), {"policies": ["lru"], "record": "users"}
    whole = fastmec.run(scenario, **keys)
    np.testing.assert_allclose(whole["gain"], GAINS, rtol=1e-6)
    fastmec.run(scenario.replace(slots=5), out=(out := tmp_path / "run.h5"), **keys)
    with pytest.raises(InputError, match="the gains end after 12"):
        fastmec.resume(out, slots=13)
    np.save(npy, 2 * GAINS)
    with pytest.raises(InputError, match=r"gains file .* has changed"):
        fastmec.resume(out, slots=12)
    np.save(npy, GAINS)
    np.testing.assert_array_equal(fastmec.resume(out, slots=12)["energy"], whole["energy"])


def test_what_does_not_go_with_gains(npy):
    scenario = fastmec.load_scenario(gains=npy)
    for change, message in ({"slots": 13}, "set slots=12"), ({"cells": 7}, "to one site"):
        with pytest.raises(InputError, match=message):
            fastmec.run(scenario.replace(**change))
    with pytest.warns(FastmecWarning, match="shadowing has no effect"):
        fastmec.run(scenario.replace(shadowing=8), policies=["lru"])


@pytest.mark.parametrize(
    ("value", "refusal"),
    [
        (scipy.sparse.csc_matrix(GAINS), r"sparse; save full\(h\)"),
        (GAINS.astype(object), "cell; save the gains as a matrix"),
        ({"gains": GAINS}, "struct or object"),
        ("1e-8 2e-8", "char"),
    ],
)
def test_a_mat_file_without_a_plain_matrix_says_what_it_has(
    tmp_path, value, refusal, mat_in_process
):
    scipy.io.savemat(tmp_path / "g.mat", {"h": value})
    with pytest.raises(InputError, match=f"'h' is of MATLAB's kind {refusal}"):
        gains_of(tmp_path / "g.mat")


def test_a_mat_files_complex_matrix_is_found_among_other_kinds(tmp_path, mat_in_process):
    others = {"note": "made up", "options": {"seed": 1}, "links": scipy.sparse.eye(3)}
    scipy.io.savemat(tmp_path / "g.mat", {"h": np.sqrt(GAINS) * 1j, **others})
    assert gains_of(tmp_path / "g.mat") == pytest.approx(GAINS, rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", ["sparse", "cell", "char", "string"])
def test_other_kinds_in_a_large_mat_file_are_not_read_as_numbers(tmp_path, kind):
    with h5py.File(path := tmp_path / "g.mat", "w") as file:
        if kind == "sparse":
            file["h/data"], file["h/ir"], file["h/jc"] = [1e-8], [0], [0, 1]
            file["h"].attrs["MATLAB_sparse"] = 1
        else:
            file["h"] = np.full((6, 1), 104, np.uint16)
            file["h"].attrs["MATLAB_class"] = np.bytes_(kind)
    with pytest.raises(InputError, match=f"'h' is of MATLAB's kind {kind}"):
        gains_of(path)
