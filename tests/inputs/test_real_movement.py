"""Movement as public data sets and simulators write it, and positions that cannot be true."""

import io
import warnings

import numpy as np
import polars as pl
import pytest

import fastmec
from fastmec import FastmecWarning, InputError
from fastmec._inputs.load import load_inputs
from fastmec._inputs.tracks import files
from tests.inputs.test_movement_files import tracks

ONE_KEYS = {"header_line": 0, "time": 1, "user": 2, "x": 3, "y": 4}
PLT_KEYS = {"header_line": 0, "time": 7, "latitude": 1, "longitude": 2}


def size(inputs):
    """Users, positions and slots."""
    return inputs.users, len(inputs.movement.time), int(inputs.movement.time.max()) + 1


def folder(tmp_path, texts, pattern="", **keys):
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_inputs(fastmec.load_scenario(movement={"file": tmp_path / pattern, **keys}))


@pytest.mark.parametrize(
    ("name", "keys", "expected", "note"),
    [
        ("sessions.csv", {}, (2, 3, 25), "time='start time'"),
        ("logged.csv", {}, (1, 2, 5), "time='logged_at'"),
        ("night.plt", {}, (1, 4, 9), "GeoLife"),
        ("night.plt", PLT_KEYS, (1, 4, 9), "joined with the dates in '6'"),
        ("ext_move.txt", {}, (2, 4, 3), "line 1 gives bounds"),
        ("ext_move.txt", ONE_KEYS, (2, 4, 3), "line 1 gives bounds"),
        ("same_id.xml", {}, (2, 4, 3), "SUMO"),
        ("two_sessions.csv", {"time": "start time"}, (1, 2, 721), "movement.longest_gap"),
    ],
)
@pytest.mark.parametrize(
    "resave", [bytes, lambda b: b.decode().replace("\n", "\r\n").encode("utf-16")]
)
def test_real_layouts_are_read(heard, case, name, keys, expected, note, resave):
    settings = {f"movement_{key}": value for key, value in keys.items()}
    inputs, warned = heard(movement=resave(case(name)), **settings)
    assert (size(inputs), warned) == (expected, "")
    assert note in "\n".join(inputs.notes)


def test_a_movement_gets_the_checks_of_a_trace(heard):
    rows = "time,seen_at,tz,user,x,y\nlate,2024-01-01 10:00,+01:00,Al,0,0\n"
    inputs, warned = heard(movement=rows + "soon,2024-01-01 09:01,+00:00,al,0,0\n")
    assert inputs.movement.time.tolist() == [0, 12]
    assert "'seen_at' is read as the time, but 'time' could be" in warned
    assert "'Al' and 'al' look alike" in warned


def test_a_trace_does_not_take_the_day_of_the_month_for_its_time(load):
    rows = "date,seen_at,user,task\n4,2023-03-04 23:59:00,a,x\n5,2023-03-05 00:01:00,a,x\n"
    assert load(trace=rows).slots == 25
    assert load(trace=rows.replace("\n4,", "\n4.0,").replace("\n5,", "\n5.0,")).slots == 25
    with pytest.raises(InputError, match=r"set movement\.time"):
        load(movement="date,start time,x,y\n4,44989.9993,0,0\n5,44990.0007,0,0\n")


def test_a_pattern_may_span_folders(tmp_path):
    rows = "time,user,x,y\n0,{0},0,0\n10,{0},10,0\n"
    texts = {f"{name}/track/a.csv": rows.format(name) for name in ("p1", "p2")}
    assert size(folder(tmp_path, texts, "*/track/*.csv")) == (2, 4, 3)
    unnamed = folder(tmp_path, {}, "*/track/a.csv", user="none")
    assert unnamed.user_names == ("p1", "p2")
    assert folder(tmp_path, {}, "**/*.csv", user="none").user_names == ("p1/track/a", "p2/track/a")
    with pytest.raises(InputError, match="no file of movement; a pattern"):
        folder(tmp_path, {})


def test_geolife_has_a_folder_for_each_user(tmp_path, case):
    walk = case("night.plt")
    texts = {"000/Trajectory/1.plt": walk, "001/Trajectory/1.plt": walk, "001/labels.txt": "?"}
    texts["000/Trajectory/2.plt"] = walk.replace(b"2021", b"2022")
    texts = {f"Data/{name}": text for name, text in texts.items()}
    for pattern in "Data/*/Trajectory/*.plt", "Data", "":
        inputs = folder(tmp_path, texts, pattern)
        assert (inputs.user_names, inputs.movement.starts.tolist()) == (("000", "001"), [0, 8, 12])
    assert folder(tmp_path, {}, "Data/001").user_names == ("001",)


def test_t_drive_needs_no_keys_and_a_stray_may_be_written_twice(tmp_path):
    fixes = [(10, 116.5), (20, 121.5), (20, 121.5), (30, 116.5), (30, 116.5), (40, 116.5)]
    rows = "".join(f"1,2008-02-02 15:36:{second},{east},39.9\r\n" for second, east in fixes)
    texts = {"1.txt": rows, "2.txt": "", "3.txt": "3,2008-02-02 15:36:10,116.5,39.9\r\n"}
    with pytest.warns(FastmecWarning, match="skipped 1 stray"):
        inputs = folder(tmp_path, texts, on_bad="skip")
    assert tracks(inputs) == {"1": [[0, 0, 0], [4, 0, 0], [6, 0, 0]], "3": [[0, 0, 0]]}
    assert inputs.origin == pytest.approx((39.9, 116.5))
    with pytest.raises(InputError, match=r"set movement\.header_line = 0"):
        folder(tmp_path, {"1.txt": rows.replace("2008", "2019")})


def test_a_user_has_the_whole_of_a_stay_to_reach_the_next(heard):
    stays = "start time,end time,x,y\n2024-01-01 10:00,2024-01-01 10:10,0,0\n"
    stays += "2024-01-01 10:10,2024-01-01 10:20,{},0\n"
    assert heard(movement=stays.format(3000), movement_longest_gap="5min")[1] == ""
    assert "up to 500 m/s" in heard(movement=stays.format(3e5), movement_longest_gap="5min")[1]


def test_alike_files_are_opened_as_one_table(tmp_path, monkeypatch):
    opened, read_rows = [], files.read_rows
    monkeypatch.setattr(files, "read_rows", lambda *all: opened.append(1) or read_rows(*all))
    texts = {f"{n}.csv": f"time,x,y\r\n0,{n},10\r\n10,20,10" + "\r\n" * (n % 3) for n in range(40)}
    expected = {str(n): [[0, n, 10], [2, 20, 10]] for n in range(40)}
    assert (tracks(folder(tmp_path, texts)), len(opened)) == (expected, 1)


def test_a_fault_among_alike_files_is_named_by_its_own_file_and_line(tmp_path):
    texts = {f"{name}.csv": "time,x,y\n0,1,2\n10,3,4\n20,5,6\n" for name in "abcd"}
    texts |= {"b.csv": "time,x,y\n0,1,2\n\n10,,4\n", "c.csv": "time,x,y\n0,1,2\n5,1,2\n10,far,4\n"}
    with (
        pytest.warns(FastmecWarning, match="b.csv: 1 rows lack a field, first line 4"),
        pytest.raises(InputError, match=r"c\.csv, line 4, column 'x'"),
    ):
        folder(tmp_path, texts)
    with pytest.warns(
        FastmecWarning, match=r"^b\.csv: 1 rows|^c\.csv: skipped 1 bad cell, first line 4"
    ):
        inputs = folder(tmp_path, texts, on_bad="skip")
    assert np.diff(inputs.movement.starts).tolist() == [3, 1, 2, 3]


@pytest.mark.parametrize("other", ["1700000000", "2024-01-01 10:00"])
def test_files_with_other_kinds_of_time_are_not_joined(tmp_path, other):
    texts = {"a.csv": "time,x,y\n0.5,1,2\n9,1,2\n", "b.csv": f"time,x,y\n{other},1,2\n"}
    with pytest.raises(InputError, match=r"b\.csv has dates"):
        folder(tmp_path, texts, on_bad="skip")


def test_a_lost_fix_is_dropped(heard, case):
    inputs, warned = heard(movement=case("lost_fix.csv"))
    assert warned.endswith("lost fixes at 0, 0 are dropped: 1, first in movement [1], line 4")
    assert size(inputs) == (1, 5, 11)
    assert np.ptp(inputs.movement.x) == pytest.approx(55.3, abs=0.1)
    inputs, warned = heard(movement="time,lat,lon\n0,0,0\n60,0.001,0\n")
    assert (size(inputs), warned) == ((1, 2, 13), "")


def test_a_taxi_that_never_has_a_fix_is_no_user(tmp_path):
    row = "{},2008-02-02 15:36:{},{}\n"
    texts = {"1.txt": row.format(1, 10, "116.5,39.9") + row.format(1, 20, "116.5,39.9")}
    keys = {"header_line": 0, "user": 1, "time": 2, "longitude": 3, "latitude": 4}
    with pytest.warns(FastmecWarning, match="dropped: 1, first in the file '2'"):
        inputs = folder(tmp_path, texts | {"2.txt": row.format(2, "00", "0.0,0.0")}, **keys)
    assert size(inputs) == (1, 2, 3)


def test_impossible_speeds_are_named_with_the_key_that_drops_strays(heard, case):
    rows = case("lost_fix.csv").replace(b",0,0", b",25.9404,60.17")
    inputs, warned = heard(movement=rows)
    assert "impossible speeds: 2, of 1 of 1 users, first 'c4' after slot 2" in warned
    assert 'movement.on_bad = "skip"' in warned
    assert size(inputs) == (1, 6, 11)
    inputs, warned = heard(movement=rows, movement_on_bad="skip")
    assert (size(inputs), inputs.counts["movement_strays"]) == ((1, 5, 11), 1)
    rows = "time,x,y\n" + "".join(f"{5 * n},{n}e4,0\n" for n in range(6))
    inputs, warned = heard(movement=rows, movement_on_bad="skip")
    assert size(inputs) == (1, 6, 6)
    assert "up to 2,000 m/s; check the units" in warned


def test_a_user_is_absent_and_still_in_a_long_gap(tmp_path, case):
    (file := tmp_path / "visits.csv").write_bytes(case("two_sessions.csv"))
    movement = {"file": file, "time": "start time", "longest_gap": "5min"}
    keys = {"requests": "zipf", "idle_probability": 0, "fading": "none", "slots": 730}
    result = fastmec.run(fastmec.load_scenario(movement=movement, **keys), ["none"], record="users")
    assert np.flatnonzero(result["request"]).tolist() == [*range(5), *range(720, 725)]
    assert result["gain"].ravel() ** -0.25 == pytest.approx(np.full(730, 300))


def test_neither_a_stay_nor_an_ns2_leg_is_a_gap(load):
    stays = "start_time,end_time,x,y\n2024-01-01 11:00,2024-01-01 12:00,1,1\n"
    stays += "2024-01-01 10:00,2024-01-01 11:00,1,1\n"
    orders = '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 0 "$node_(0) setdest 0 720 0.1"'
    for rows in stays, orders:
        inputs = load(movement=rows, movement_longest_gap="5min")
        assert np.isfinite(inputs.movement.x).all()
        assert size(inputs)[2] == 1441


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("side_road.xml", "2 of 2 users .* outside every cell.* movement.base_x=-1498"),
        ("parked.csv", "3 of 4 users .* first 't2': set movement.base_latitude=50.95"),
    ],
)
def test_users_outside_every_cell_are_counted(tmp_path, case, name, message):
    (tmp_path / name).write_bytes(case(name))
    with pytest.warns(FastmecWarning, match=message):
        fastmec.run(fastmec.load_scenario("city", movement=tmp_path / name), ["none"])


def test_a_map_counts_the_users_that_it_leaves_off_and_cuts_no_label(tmp_path, case):
    def drawn(name):
        (tmp_path / name).write_bytes(case(name))
        scenario = fastmec.load_scenario("city", movement=tmp_path / name, seed=8)
        with pytest.warns(FastmecWarning, match="outside every cell"):
            return fastmec.run(scenario, ["lru"]).plot("map")

    assert "2 users are off the map" in drawn("side_road.xml").get_suptitle()
    figure, boxes = drawn("corner.csv"), []
    figure.canvas.mpl_connect(
        "draw_event", lambda e: boxes.append(figure.get_tightbbox(e.renderer))
    )
    figure.savefig(io.BytesIO(), dpi=150)
    assert "off the map" not in figure.get_suptitle()
    assert 0 <= boxes[-1].x0 < boxes[-1].x1 <= figure.get_figwidth()


def sumo_outputs(times, xs, y):
    """The same steps as SUMO 1.28 writes them in XML, CSV and Parquet, and as xml2csv does."""
    things = [("vehicle", "0", "bus"), ("person", "0", "DEFAULT_PEDTYPE"), ("person", "p", "kid")]
    things += [("container", "0", "DEFAULT_CONTAINERTYPE")]
    xml, own, converted = f'<fcd-export><timestep time="{times[0]}"/>', [], []
    for time, x in zip(times[1:], xs, strict=True):
        xml += f'<timestep time="{time}">'
        for n, (kind, name, type_) in enumerate(things):
            row = {"id": name, "x": x, "y": y[n], "type": type_}
            row["lane" if kind == "vehicle" else "edge"] = "e"
            xml += f"<{kind} " + " ".join(f'{key}="{value}"' for key, value in row.items()) + "/>"
            for rows, prefix in (own, "vehicle"), (converted, kind):
                rows.append({"timestep_time": time} | {f"{prefix}_{k}": v for k, v in row.items()})
        xml += "</timestep>"
    own, converted = (
        pl.DataFrame([{"timestep_time": times[0]}, *rows]) for rows in (own, converted)
    )
    own.write_parquet(parquet := io.BytesIO())
    tables = [each.write_csv(separator=";") for each in (own, converted)]
    return f"{xml}</fcd-export>", *tables, parquet.getvalue()


@pytest.mark.parametrize(
    ("times", "xs", "y", "metres"),
    [
        ([0.0, 5.0, 10.0, 20.0], [0.5, 10.5, 30.5], [1.0, 2.0, 3.0, 4.0], 30),
        (
            ["23:59:50", "23:59:55", "24:00:00", "1:00:00:10"],
            [13.400075, 13.400175, 13.400375],
            [60.000001, 60.000002, 60.000003, 60.000004],
            16.68,
        ),
    ],
)
def test_sumos_tables_give_what_its_xml_does(heard, times, xs, y, metres):
    (xml, _), *tables = (heard(movement=each) for each in sumo_outputs(times, xs, y))
    assert xml.user_names == ("0", "p", "person 0")
    assert xml.movement.time.tolist() == [0, 1, 3] * 3
    assert np.ptp(xml.movement.x) == pytest.approx(metres, abs=0.01)
    for inputs, warned in tables:
        assert (tracks(inputs), warned) == (tracks(xml), "")
        assert "1 containers are no users" in "".join(inputs.notes)


def test_bonnmotions_setdest_may_have_a_height(load):
    start = "".join(f"$node_(0) set {axis}_ 10\n" for axis in "XYZ")
    orders = start + '$ns_ at 0.0 "$node_(0) setdest 10.0 50.0 40.0 5.0"'
    assert tracks(load(movement=orders)) == {"0": [[0, 10, 10], [2, 10, 50]]}


def test_a_trace_without_tasks_draws_them_from_the_scenario(tmp_path, case, follow):
    assert follow("trace.task", trace=case("arrivals.csv"))[0].tasks is None
    (file := tmp_path / "arrivals.csv").write_bytes(case("arrivals.csv"))
    trace, drawn = {"file": file, "task": "none", "user": "none"}, set()
    for seed in range(3):
        scenario = fastmec.load_scenario(trace=trace, tasks=70, seed=seed)
        result = fastmec.run(scenario, ["lru"], record="users")
        assert (result["request"] > 0).sum(axis=1).tolist() == [2, 0, 1]
        assert result.scenario.tasks == 70
        drawn.add(result["request"].tobytes())
    assert len(drawn) == 3


def test_drawn_tasks_are_the_same_in_a_sparse_run(tmp_path):
    (file := tmp_path / "a.csv").write_text("time\n" + "".join(f"{n * 7}\n" for n in range(60)))
    scenario = fastmec.load_scenario(trace={"file": file, "task": "none"}, tasks=20_000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastmecWarning)
        sparse, full = (fastmec.run(scenario, ["lru"], record=r) for r in ("totals", "users"))
    assert sparse["energy"] == pytest.approx(full["energy"], rel=1e-12)


def test_a_time_format_may_leave_out_the_leading_fields(load, case):
    inputs = load(trace=case("clipped.csv"), trace_time_format="%M:%S.%f")
    assert (inputs.users, inputs.slots) == (2, 4)
    rows = "time,user,task\nNov 30 23:59:50,a,x\nDec 01 00:00:05,a,x\n"
    assert load(trace=rows, trace_time_format="%b %d %H:%M:%S").slots == 4
