"""DataFrames in place of files."""

import copy
import datetime
import io
import json
import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastmec
from fastmec import InputError, load_scenario
from fastmec._inputs.load import load_inputs
from fastmec._sweeps.fingerprint import fingerprint
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study

TRACE = "time,user,task\n0,a,ocr\n5,b,map\n5,a,map\n10,b,ocr\n15,a,ocr\n20,b,map\n"
TEXTS = {
    "trace": TRACE,
    "task_table": "name,input_size (MB),cycles\nocr,2.5,1.8e9\nmap,0.8,4e9\n",
    "user_table": "name,distance,tx_power\na,30.5,0.1\nb,80,0.2\n",
    "site_table": "site,lat,lon,cpu (GHz)\nn,49.6,6.134,40\ns,49.61,6.13,20\n",
    "movement": "time,user,x,y\n0,a,-80,20\n120,a,60.5,20\n30,b,10,-50\n",
    "gains": "a,b\n1e-8,2e-8\n3e-8,4e-8\n5e-8,6e-8\n",
}
LIBRARIES = pd.read_csv, pl.read_csv, pl.scan_csv


@pytest.fixture(autouse=True)
def _without_pyarrow(monkeypatch):
    if "pyarrow" not in sys.modules:
        monkeypatch.setitem(sys.modules, "pyarrow", None)


def frame(text=TRACE, read=pd.read_csv):
    return read(io.StringIO(text))


def figures(inputs):
    """All that was read, but for where it came from."""
    kept = vars(inputs) | {"hashes": None, "notes": None}
    return repr(kept | {"gains": inputs.gains and inputs.gains.read(0, 3)})


def requests(inputs):
    trace = inputs.trace
    return [
        (slot, inputs.user_names[user], inputs.task_names[task])
        for slot, user, task in zip(trace.slot, trace.user, trace.task, strict=True)
    ]


@pytest.mark.parametrize("table", TEXTS)
def test_a_frame_reads_as_its_file_does_and_has_one_fingerprint(load, table):
    expected = figures(load(**{table: TEXTS[table]}))
    found = [load(**{table: frame(TEXTS[table], read)}) for read in LIBRARIES]
    assert [figures(each) for each in found] == [expected] * 3
    assert len({each.hashes[table] for each in found}) == 1
    assert found[0].notes[0].startswith(f"{table} DataFrame: ")


def test_the_fingerprint_is_the_same_in_every_version():
    rows = frame(TRACE).assign(time=pd.date_range("2025-01-01", periods=6, tz="UTC"), size=0.5)
    assert repr(load_scenario(trace=rows).trace.file) == "<DataFrame f6753296>"


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.rename(columns={"user": "client"}),
        lambda rows: rows.assign(time=rows.time + 1e-9),
        lambda rows: rows.assign(time=pd.to_timedelta(rows.time)),
        lambda rows: rows.assign(task=["oc", "rmap", *rows.task[2:]]),
        lambda rows: rows.assign(task=[None, *rows.task[1:]]),
        lambda rows: rows[::-1],
    ],
)
def test_any_change_gives_another_scenario(change):
    assert load_scenario(trace=frame()) != load_scenario(trace=change(frame()))


START = pd.Timestamp("2025-03-30 00:59:50", tz="UTC")  # Clocks in Paris change 10 s later.


def moments(rows):
    return START + pd.to_timedelta(rows.time, "s")


@pytest.mark.filterwarnings("ignore:.*'until' could be")
@pytest.mark.parametrize(
    "shape",
    [
        lambda rows: rows.set_index("time"),
        lambda rows: rows.set_index("time", drop=False),
        lambda rows: rows.set_index(["user", "task"]),
        lambda rows: rows.set_index(pd.Index([9, 4, 4, 7, 1, 0])),
        lambda rows: rows.set_index(moments(rows).to_numpy()).drop(columns="time"),
        lambda rows: rows.set_index(pd.to_timedelta(rows.pop("time"), "s").to_numpy()),
        lambda rows: rows.assign(time=moments(rows).dt.tz_convert("Europe/Paris")),
        lambda rows: rows.assign(time=moments(rows).dt.tz_localize(None).astype("M8[s]")),
        lambda rows: rows.assign(time=moments(rows).dt.tz_localize(None).dt.to_period("s")),
        lambda rows: rows.assign(
            time=[
                each.to_pydatetime().astimezone(datetime.timezone(datetime.timedelta(hours=n)))
                for n, each in enumerate(moments(rows))
            ]
        ),
        lambda rows: rows.astype("category"),
        lambda rows: rows.astype(object),
        lambda rows: rows.assign(time=moments(rows), until=np.datetime64("9999-12-31", "s")),
        lambda rows: rows.convert_dtypes(),
        lambda rows: rows.astype({"time": pd.SparseDtype(float, 0)}),
        lambda rows: rows.astype({"time": np.float16}),
        lambda rows: rows.assign(extra=[{"a": 1}, [2], None, 3.5, b"\xff", object]),
        lambda rows: rows.reindex(range(7)).convert_dtypes(),
        lambda rows: pl.DataFrame(rows.to_dict("list")).cast({"user": pl.Categorical}),
        lambda rows: pl.DataFrame(rows.to_dict("list")).with_columns(
            pl.Series("user", list(rows.user), pl.Object), extra=pl.concat_list("time")
        ),
    ],
)
def test_what_real_frames_hold(load, shape):
    assert requests(load(trace=shape(frame()))) == requests(load(trace=TRACE))


def test_columns_may_be_numbers(load):
    rows = frame().set_axis(range(3), axis=1)
    found = load(trace=rows, trace_time=0, trace_user=1, trace_task=2)
    assert requests(found) == requests(load(trace=TRACE))
    gains = load(gains=pd.DataFrame(np.full((4, 3), 1e-8)))
    assert (gains.users, gains.gains.slots) == (3, 4)


def test_a_missing_number_does_not_rename_the_others(heard):
    rows = frame().assign(user=[7, 8, 7, 8, 7, np.nan])
    users = pd.DataFrame({"distance": [80, 30]}, index=pd.Index([8, 7], name="user"))
    inputs, _ = heard(trace=rows, user_table=users)
    assert (inputs.user_names, list(inputs.distance)) == (("7", "8"), [30, 80])


def test_an_index_of_names_and_a_column_of_durations(load):
    deadlines = pd.to_timedelta(["1500ms", "2s"])
    inputs = load(trace=TRACE, task_table=pd.DataFrame({"deadline": deadlines}, ["ocr", "map"]))
    assert dict(zip(inputs.task_names, inputs.deadline, strict=True)) == {"map": 2, "ocr": 1.5}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"user_table": pd.DataFrame({"distance": [30, "far"]})},
            r"the user_table DataFrame, row 1 \(from 0\), column 'distance': 'far' is not a num",
        ),
        (
            {"site_table": pl.DataFrame({"x": [1.0, np.nan], "y": [2.0, None], "id": [1, 2]})},
            "row 1 .* position",
        ),
        ({"site_table": frame()}, "site_table DataFrame: no .* the columns are 'time', 'user'"),
        ({"trace": frame()[:0]}, "trace: the DataFrame is empty"),
        ({"trace": frame()[["time", "task", "task"]]}, "two columns called 'task'"),
        ({"trace": frame(read=pl.scan_csv).select("tme")}, "trace: cannot read the Data.*tme"),
        ({"trace.file": frame().task}, "trace.file: expected a path or a DataFrame"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(InputError, match=message):
        load_inputs(load_scenario(**given))


@pytest.mark.filterwarnings("ignore:.* is not used")
def test_a_scenario_holds_a_copy():
    rows = frame()
    scenario = load_scenario(trace={"file": rows, "window": "10 s"})
    rows.loc[0, "task"] = "changed"
    same = load_scenario().replace(trace=frame(read=pl.read_csv), **{"trace.window": 10})
    copies = same, pickle.loads(pickle.dumps(scenario)), copy.deepcopy(scenario)
    for each in *copies, load_scenario(**scenario.model_dump()), scenario.replace(seed=1):
        assert each.trace == scenario.trace
        assert hash(each.trace) == hash(scenario.trace)
        assert load_inputs(each).task_names == ("map", "ocr")
    assert fingerprint(same.trace.file)[0] == fingerprint(scenario.trace.file)[0]
    assert repr(scenario.trace.file) in str(scenario)
    assert scenario.replace(trace=None).trace.file is None


def test_json_and_toml_have_only_the_fingerprint(tmp_path):
    scenario = load_scenario(trace=frame())
    written = json.loads(scenario.model_dump_json())["trace"]["file"]
    assert written == f"DataFrame sha256:{load_inputs(scenario).hashes['trace']}"
    (tmp_path / "s.toml").write_text(f'trace.file = "{written}"')
    from_json = fastmec.Scenario.model_validate_json(scenario.model_dump_json())
    for each in from_json, load_scenario(tmp_path / "s.toml"):
        assert each == scenario
        with pytest.raises(InputError, match="only the fingerprint of the trace DataFrame"):
            fastmec.run(each)
    assert "trace" in fastmec.Scenario.model_json_schema()["properties"]


@pytest.fixture
def stored(tmp_path):
    """Two slots of a run that may go on to three."""
    scenario = load_scenario(slots=2, gains=frame(TEXTS["gains"]))
    scenario = scenario.replace(task_table=frame(TEXTS["task_table"]))
    fastmec.run(scenario, ["lru"], tmp_path / "run.h5")
    return tmp_path / "run.h5", fastmec.run(scenario.replace(slots=3), ["lru"])


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
class TestStoredRuns:
    @pytest.mark.parametrize("inputs", [None, {"gains": frame(TEXTS["gains"], pl.read_csv)}])
    def test_resuming(self, stored, inputs):
        path, whole = stored
        resumed = fastmec.resume(path, 3, inputs=inputs)
        assert resumed.scenario == whole.scenario
        assert resumed.provenance["input_sha256"] == whole.provenance["input_sha256"]
        again = fastmec.run(fastmec.open_result(path).scenario, ["lru"])
        assert resumed["energy"].tolist() == whole["energy"].tolist() == again["energy"].tolist()

    def test_the_command_needs_no_frame(self, stored, command):
        path, whole = stored
        command("resume run.h5 --slots 3")
        assert fastmec.open_result(path)["energy"].tolist() == whole["energy"].tolist()

    def test_another_frame_is_refused(self, stored):
        with pytest.raises(InputError, match="the gains DataFrame has changed"):
            fastmec.resume(stored[0], 3, inputs={"gains": 2 * frame(TEXTS["gains"])})
        with pytest.raises(InputError, match="with no 'trace', and none can be added"):
            fastmec.resume(stored[0], 3, inputs={"trace": frame()})

    def test_a_damaged_copy_is_noticed(self, stored):
        path = stored[0]
        with h5py.File(path) as file:
            kept = file["frames/gains/parquet"][()].tobytes()
        assert pl.read_parquet(kept).columns == ["a", "b"]
        path.write_bytes(path.read_bytes().replace(kept, kept[:9] + b"?" + kept[10:]))
        with pytest.raises(InputError, match="is damaged"):
            fastmec.resume(path, 3)

    def test_a_sweep_over_frames_continues(self, tmp_path, sweeps_in_process):
        def sweep(far, seeds):
            tables = [pd.DataFrame({"distance": [20, 30]}), pl.DataFrame({"distance": [20, far]})]
            return fastmec.sweep(
                load_scenario(slots=5, task_table=frame(TEXTS["task_table"])),
                vary={"user_table": tables},
                baseline={"user_table": tables[1]},
                policies=["lru"],
                seeds=seeds,
                jobs=1,
                out=tmp_path / "sweep.h5",
            )

        energy = sweep(300, seeds=1).to_xarray()["energy"]
        assert energy["user_table.file"].values.tolist() == ["DataFrame 1", "DataFrame 2"]
        assert energy[0].sum() < energy[1].sum()
        assert sweep(300, seeds=1).to_xarray()["energy"].equals(energy)
        with pytest.raises(InputError, match="changed since: the user_table file"):
            sweep(301, seeds=2)


def test_workers_are_not_sent_the_frame_with_each_run():
    rows = pd.DataFrame({"distance": 50.5, "unused": np.random.default_rng(0).random(10_000)})
    plan = make_plan(load_study(settings={"user_table": rows}, policies=["lru"]))
    assert len(plan.packed_run(0, 0)[0]) < 20_000


def test_an_axis_takes_a_list_of_frames():
    with pytest.raises(InputError, match=r"such as \[frame\], not one DataFrame"):
        load_study(vary={"trace": frame()})


def test_an_environment_takes_a_frame():
    gymnasium = pytest.importorskip("gymnasium")
    env = gymnasium.make("fastmec/Caching-v0", task_table=frame(TEXTS["task_table"]))
    assert env.action_space.shape == (2,)
