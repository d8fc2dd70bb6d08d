import gzip

import numpy as np
import pytest

import fastmec
from fastmec import FastmecWarning, InputError
from fastmec._inputs.load import load_inputs

ROWS = "time,vehicle_id,x,y\n20,b,70,0\n10,a,0,30\n15,b,50,0\n30,a,40,30\n"
NS2 = """# made up
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$node_(1) set X_ 7
$node_(1) set Y_ 8
$god_ set-dist 0 1 1
$ns_ at 20.0 "$node_(0) setdest 20 30 3"
$ns_ at 10.0 "$node_(0) setdest 100 0 2.0"
# $ns_ at 12.0 "$node_(0) setdest 0 0 50"
$ns_ at 40.0 "$node_(0) setdest 20 40 1"
"""
SUMO = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
  <timestep time="0.00"/>
  <timestep time="10.00">
    <vehicle id="a" x="0.00" y="30.00" angle="90.00" speed="2.00"/>
  </timestep>
  <timestep time="00:00:15"><person id="b" x="50.00" y="0.00"/></timestep>
  <timestep time="20.00"><person id="b" x="70.00" y="0.00"/></timestep>
  <timestep time="30.00"><vehicle id="a" x="40.00" y="30.00"/></timestep>
</fcd-export>
"""
TRACKS = {"a": [[0, 0, 30], [4, 40, 30]], "b": [[1, 50, 0], [2, 70, 0]]}


def tracks(inputs):
    """Each user's rows of slot, x and y."""
    starts, *columns = inputs.movement
    parts = np.split(np.column_stack(columns), starts[1:-1])
    return {name: part.tolist() for name, part in zip(inputs.user_names, parts, strict=True)}


@pytest.mark.parametrize(
    "contents",
    [
        ROWS,
        SUMO,
        SUMO.encode("utf-16"),
        gzip.compress(SUMO.encode()),
        ROWS.replace("\n", "\n2025-03-01 09:00:")[:-17],
        ROWS.replace(",", ";")
        .replace("time", "timestep_time")
        .replace("x;y", "vehicle_x;vehicle_y"),
    ],
    ids=["rows", "sumo", "utf-16", "gzip", "dates", "sumo's csv"],
)
def test_every_format_gives_the_same_tracks(load, contents):
    assert tracks(load(movement=contents)) == TRACKS


def test_ns2_orders_wait_interrupt_and_arrive(load):
    assert tracks(load(movement=NS2, slot_length=10)) == {
        "0": [[0, 0, 0], [1, 0, 0], [2, 20, 0], [3, 20, 30], [4, 20, 30], [5, 20, 40]],
        "1": [[0, 7, 8], [5, 7, 8]],
    }


@pytest.mark.parametrize("row", ["{}\t0.5\t{}\t3\t4", '"{}","0.5","{}","3","4"', "{};0,5;{};3;4"])
def test_mobfogsims_columns_need_no_header(load, row):
    [track] = tracks(load(movement=f"{row.format(15, 50)}\n{row.format(20, 70)}\n")).values()
    assert track == [[0, 50, 3], [1, 70, 3]]


def test_sumos_degrees_are_recognised(load):
    step = '<timestep time="{}"><vehicle id="v" x="6.131900" y="{}"/></timestep>'
    movement = load(
        movement=f"<fcd-export>{step.format(0, 49.6116)}{step.format(9, 49.6126)}</fcd-export>"
    ).movement
    assert np.diff(movement.y) == pytest.approx(111.2, abs=0.1)


def test_a_folder_has_a_file_for_each_user_and_one_hash(tmp_path):
    files = {
        "a.csv": "t,x,y\n10,0,30\n30,40,30\n",
        "b.txt": "15\t0.5\t50\t0\t4\n20\t0.5\t70\t0\t4\n",
    }
    for name, text in (files | {"README": "Two users.", "empty.csv": ""}).items():
        (tmp_path / name).write_text(text)
    before = load_inputs(fastmec.load_scenario(movement=tmp_path))
    assert tracks(before) == TRACKS
    assert load_inputs(fastmec.load_scenario(movement=tmp_path / "a*")).user_names == ("a",)
    (tmp_path / "a.csv").rename(tmp_path / "A.csv")
    assert load_inputs(fastmec.load_scenario(movement=tmp_path)).hashes != before.hashes


def test_a_trace_sets_the_users_and_the_clock(load):
    trace = "time,user,task\n15,b,ocr\n22,c,ocr\n35,b,ocr\n"
    with pytest.warns(FastmecWarning, match="lacks 1 of the trace's 2 users, such as 'c'"):
        inputs = load(trace=trace, movement=ROWS, trace_window="10 s")
    assert tracks(inputs) == {"b": [[0, 50, 0], [0.5, 70, 0]], "c": []}
    assert (inputs.counts["movement_rows"], inputs.counts["movement_not_in_trace"]) == (4, 2)


def test_clocks_that_miss_each_other_get_advice_that_works(load):
    files = {
        "trace": "time,user,task\n2025-03-01 09:00,a,x\n2025-03-01 09:01,b,x\n",
        "movement": ROWS,
    }
    with pytest.raises(InputError, match=r"misses the run.*set movement.start .* such as '10'"):
        load(**files)
    assert tracks(load(**files, movement_start="10")) == TRACKS


def test_a_user_table_joins_a_movement_by_name(load):
    inputs = load(movement=ROWS, user_table="name,tx_power\nb,0.2\na,0.1\n")
    assert inputs.tx_power.tolist() == [0.1, 0.2]


def test_rows_that_lack_a_field_are_counted(load):
    with pytest.warns(FastmecWarning, match="2 rows lack a field, first line 6"):
        inputs = load(movement=ROWS + "40,a,NA,1\n40,,1,1\n")
    assert tracks(inputs) == TRACKS
    assert (inputs.counts["movement_rows"], inputs.counts["movement_missing_field"]) == (6, 2)


def test_an_unrecognised_column_of_users_gets_advice_that_works(load):
    rows = ROWS.replace("vehicle_id", "plate")
    with pytest.warns(FastmecWarning, match="if one of 'plate' tells users apart"):
        load(movement=rows)
    assert tracks(load(movement=rows, movement_user="plate")) == TRACKS


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (ROWS.replace("70", "far"), "line 2, column 'x': 'far' is not a number"),
        ("time,user,x,y\n01/02/2024 10:00,a,1,1\n", "set movement.date_order"),
        ("0,7,2,3\n1,7,5,6\n", "movement.header_line = 0"),
        (NS2.replace("30 3", "30"), "line 8: .* is neither"),
        (NS2.replace("30 3", "30 -3"), "line 8: '-3' is no speed"),
        (NS2.replace("$node_(0) set Y_ 0.0", ""), "node 0 does not start anywhere"),
        (SUMO[:-30], "line 9: the XML is damaged or cut short"),
        (SUMO.replace(' y="0.00"', ""), "line 7: this <person> has no 'y'"),
        (SUMO.replace("70.00", "nan"), "line 8: nan is no x"),
        ("<routes><vehicle id='a' depart='0'/></routes>", "--fcd-output"),
    ],
    ids=lambda each: each[-20:],
)
def test_a_bad_file_is_refused_at_its_line(load, contents, message):
    with pytest.raises(InputError, match=message):
        load(movement=contents)


def test_a_run_replays_a_movement_to_its_end(tmp_path):
    (file := tmp_path / "walk.csv").write_text(ROWS)
    scenario = fastmec.load_scenario(
        movement=file, fading="none", requests="zipf", idle_probability=0
    )
    result = fastmec.run(scenario, ["none"], record="users")
    assert (result["request"] > 0).T.tolist() == [[True] * 5, [False, True, True, False, False]]
    assert result["gain"][:, 0] ** -0.25 == pytest.approx(np.hypot([0, 10, 20, 30, 40], 30))
    assert fastmec.run(scenario.replace(slots=9), ["none"]).slots_done == 9
    with pytest.warns(FastmecWarning, match="set movement.base_x=45 and movement.base_y=15"):
        fastmec.run(scenario.replace(movement={"base_x": 450}), ["none"])


def test_a_user_who_starts_out_of_reach_is_not_taken_to_stay_there(tmp_path, recwarn):
    (file := tmp_path / "drive.csv").write_text("time,x,y\n0,9e4,0\n400,10,0\n500,20,0\n")
    result = fastmec.run(
        fastmec.load_scenario(movement=file, tasks=1, cycles=4e9), ["lru"], record="users"
    )
    assert result["choice"].any()
    assert not recwarn.list


@pytest.mark.parametrize("moved_by", ["mobility=waypoint", "movement.file=walk"])
def test_a_run_with_moving_users_resumes(command, tmp_path, moved_by):
    (tmp_path / "walk").mkdir()
    (tmp_path / "walk/a.csv").write_text("time,x,y\n0,0,9\n200,90,9\n")
    for name, slots in ("whole", 30), ("part", 11):
        command(
            f"run --set {moved_by} --set slots={slots} --policy lru --record users --out {name}.h5"
        )
    command("resume part.h5 --slots 30")
    whole, resumed = (fastmec.open_result(tmp_path / f"{name}.h5") for name in ("whole", "part"))
    assert np.array_equal(whole["gain"], resumed["gain"])
    if "walk" in moved_by:
        (tmp_path / "walk/b.csv").write_text("time,x,y\n0,0,9\n")
        assert "has changed" in " ".join(command("resume part.h5 --slots 40", 2).output.split())


def test_a_sweep_reads_the_movement_at_each_slot_length(tmp_path, sweeps_in_process):
    (file := tmp_path / "walk.csv").write_text(ROWS)
    scenario, vary = fastmec.load_scenario(movement=file), {"slot_length": [5, 10]}
    swept = fastmec.sweep(scenario, vary=vary, policies=["none"], seeds=1, jobs=1)
    assert swept["slots_done"].ravel().tolist() == [5, 3]


@pytest.mark.parametrize(
    ("name", "users", "slots"),
    [
        ("17*", 7, 629),
        ("default.ns_movements", 2, 21),
        ("bonnmotion.ns_movements", 1, 201),
        ("", 10, 630),
    ],
)
def test_outside_movements_load(outside_data, name, users, slots):
    inputs = load_inputs(fastmec.load_scenario(movement=outside_data / "movement" / name))
    assert (inputs.users, int(inputs.movement.time.max()) + 1) == (users, slots)
