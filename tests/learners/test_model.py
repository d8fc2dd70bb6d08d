import subprocess
import sys
from pathlib import Path

import cloudpickle
import h5py
import numpy as np
import pytest

import fastmec
from fastmec import InputError, Model, load_model
from fastmec._learners.layout import LEARNERS

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def trained():
    return fastmec.run(fastmec.load_scenario(slots=400), policies=["lru", *LEARNERS], threads=1)


@pytest.fixture
def saved(trained, tmp_path):
    Model.from_result(trained, "scaa-ddqn").save(tmp_path / "model.h5")
    return tmp_path / "model.h5"


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_model_decides_as_the_learner_last_did(learner):
    scenario = fastmec.load_scenario(slots=31, learner={"exploration_slots": 10})
    model = Model.from_result(fastmec.run(scenario.replace(slots=30), policies=[learner]), learner)
    run = fastmec.run(scenario, policies=[learner], record="users")
    before, after = run["cache"][-2:, 0].astype(int)
    advice = model.advise(run["request"][:30], before)
    assert after.any()
    assert np.array_equal(advice.cache, after)
    assert np.array_equal(advice.update, after - before)


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_saved_or_pickled_model_runs_the_same(trained, tmp_path, learner):
    model = Model.from_result(trained, learner)
    model.save(tmp_path / "model.h5")
    scenario = fastmec.load_scenario(seed=3, slots=30)
    first = fastmec.run(scenario, policies=[model])
    assert list(first.policies) == [f"{learner}-frozen"]
    copies = model, load_model(tmp_path / "model.h5"), cloudpickle.loads(cloudpickle.dumps(model))
    for copy in *copies, tmp_path / "model.h5":
        assert np.array_equal(fastmec.run(scenario, policies=[copy])["energy"], first["energy"])


def test_a_frozen_run_resumes(trained, tmp_path):
    model, scenario = Model.from_result(trained, "scaa-plus"), fastmec.load_scenario(slots=40)
    fastmec.run(scenario.replace(slots=15), policies=[model], out=tmp_path / "run.h5")
    resumed = fastmec.resume(tmp_path / "run.h5", slots=40, policies=[model])
    whole = fastmec.run(scenario, policies=[model])
    assert np.array_equal(resumed["energy"], whole["energy"])
    np.testing.assert_equal(resumed.policy_state(model.name), whole.policy_state(model.name))


def test_scaa_plus_carries_over_to_other_tasks_and_users(trained):
    model = Model.from_result(trained, "scaa-plus")
    scenario = fastmec.load_scenario(seed=5, users=15, slots=300)
    frozen, genie = fastmec.run(scenario, policies=[model, "genie"])["energy"].mean(axis=0)
    assert frozen < 1.15 * genie


def test_a_trace_with_other_names_is_flagged(trained, tmp_path):
    rows = [f"{5 * row},u{row % 7},app{row % 50}" for row in range(100)]
    (tmp_path / "trace.csv").write_text("\n".join(["time,user,task", *rows]))
    scenario = fastmec.load_scenario(trace={"file": tmp_path / "trace.csv"})
    with pytest.warns(fastmec.FastmecWarning, match="matched by position"):
        result = fastmec.run(scenario, policies=[Model.from_result(trained, "scaa-plus")])
    assert result["hits"].sum() > 0


@pytest.mark.parametrize(
    ("learner", "users", "tasks"), [("scaa-ddqn", 21, 50), ("ddqn", 19, 50), ("scaa-plus", 20, 60)]
)
def test_a_misfit_is_refused_with_both_sizes(trained, learner, users, tasks):
    scenario = fastmec.load_scenario(users=users, tasks=tasks)
    with pytest.raises(InputError, match=f"20 users and 50 tasks.*{users} users and {tasks} tasks"):
        fastmec.run(scenario, policies=[Model.from_result(trained, learner)])


@pytest.mark.parametrize(
    ("requests", "cache", "message"),
    [
        ([1] * 19, None, "20 users.*19"),
        ([], None, "by user"),
        ([[[1] * 20]], None, "by user"),
        ("text", None, "numbers"),
        *(([bad] * 20, None, "from 1 to 50") for bad in (-1, 51, 1.5, np.nan)),
        ([1] * 20, [0] * 49, "50 tasks"),
        ([1] * 20, [2] * 50, "0 or 1"),
    ],
)
def test_advise_checks_its_arguments(trained, requests, cache, message):
    with pytest.raises(InputError, match=message):
        Model.from_result(trained, "scaa-ddqn").advise(requests, cache)


def test_only_a_trained_learner_can_be_saved(trained):
    with pytest.raises(InputError, match="lru has no network"):
        Model.from_result(trained, "lru")
    with pytest.raises(InputError, match="did you mean 'scaa-plus'"):
        Model.from_result(trained, "scaa_plus")
    with pytest.raises(InputError, match="not been trained"):
        Model.from_result(fastmec.run(fastmec.load_scenario(slots=1), policies=["ddqn"]), "ddqn")


def test_saving_replaces_a_file_only_by_force(trained, saved):
    other = Model.from_result(trained, "ddqn")
    with pytest.raises(InputError, match="exists already"):
        other.save(saved)
    assert load_model(saved).name == "scaa-ddqn-frozen"
    other.save(saved, force=True)
    assert load_model(saved).name == "ddqn-frozen"
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("format_version", 2, "newer"),
        ("format", "fastmec.run", "fastmec.model file is needed"),
        ("format", "other", "not one of fastmec's"),
        ("learner", "later", "unknown learner"),
        ("tasks", 51, "shape"),
        ("hidden", "wide", "whole number"),
        ("cache_size", -1, "whole number"),
    ],
)
def test_foreign_newer_and_altered_files(saved, attribute, value, message):
    with h5py.File(saved, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=message):
        load_model(saved)


def test_damaged_files(saved):
    whole = saved.read_bytes()
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for content, message in (whole[:middle], "truncated"), (b"a,b", "not an"), (flipped, "damaged"):
        saved.write_bytes(content)
        with pytest.raises(InputError, match=message):
            load_model(saved)
    with pytest.raises(InputError, match="cannot read"):
        load_model(saved.with_name("absent.h5"))


def test_loading_and_checking_import_no_torch(saved):
    code = "import fastmec, sys; fastmec.load_model(sys.argv[1]).check(fastmec.load_scenario())"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'torch' not in sys.modules", saved], check=True
    )


# What version 1 answered when it wrote the samples.
@pytest.mark.parametrize(
    ("learner", "values", "update"),
    [
        ("scaa-ddqn", [0.20008, 0.088087, 0.043634, 0.82105], [-1, -1, 0, 1]),
        ("ddqn", [0.12508, 0.03215, 0.12858, 0.27768], [-1, -1, 0, 1]),
        ("scaa-plus", [3.4402, 1.7134, 4.5498, 10.908], [-1, -1, 0, 1]),
    ],
)
def test_version_1_samples_still_give_the_same_advice(learner, values, update):
    model = load_model(SAMPLES / f"model-v1-{learner}.h5")
    advice = model.advise([[1, 0, 3], [2, 2, 4]], [1, 1, 0, 0])
    assert advice.values == pytest.approx(values, rel=1e-3)
    assert advice.update.tolist() == update
