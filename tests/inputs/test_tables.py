import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import FastmecWarning, InputError, load_scenario
from fastmec._inputs.load import load_inputs

TRACE = "time,user,task\n0,ann,ocr\n7,bob,007\n21,ann,NA\n"


@pytest.mark.parametrize(
    ("header", "cells", "settings", "expected"),
    [
        ("size", ["19M", "1,5 GB", "2 MiB", "50000"], {}, [19e6, 1.5e9, 2**21, 5e4]),
        ("Software Size (MB)", ["1,5", "1,250", "2 GB"], {}, [1.5e6, 1.25e6, 2e9]),
        ("software_size_kb", ["1.5", "1,250"], {}, [1500, 1.25e6]),
        ("imageSizeMB", ["1 234,5", "1.000.000"], {}, [1234.5e6, 1e12]),
        ("software", ["1,500", "2"], {"size_unit": "MB", "decimal": "."}, [1.5e9, 2e6]),
        ("software", ["1,500 GB", "1.000 MB"], {"decimal": ","}, [1.5e9, 1e9]),
        ("software", ["8 Mb"], {"lowercase_b": "bits"}, [1e6]),
        ("software (Mb)", ["8"], {"lowercase_b": "bytes"}, [8e6]),
        ("weight_gb", ["0.3"], {"software_size": "weight_gb"}, [3e8]),
    ],
)
def test_sizes(load, header, cells, settings, expected):
    text = f"name;{header}\n" + "".join(f"t{n};{cell}\n" for n, cell in enumerate(cells))
    inputs = load(task_table=text, **{f"task_table_{key}": settings[key] for key in settings})
    assert inputs.software_bytes.tolist() == expected
    assert inputs.cycles is None
    assert any("no column gives input_size or cycles" in note for note in inputs.notes)


@given(
    st.lists(st.integers(1, 10**9), min_size=1, max_size=6),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ","), ("'", ".")]),
    st.sampled_from([("", " kB"), (" (kB)", ""), ("_KB", ""), (" [GB]", "k")]),
    st.sampled_from(",;\t"),
)
def test_any_number_convention(load, hundredths, marks, unit, delimiter):
    cells = [f"{n // 100:_}".replace("_", marks[0]) + f"{marks[1]}{n % 100:02}" for n in hundredths]
    rows = "".join(f't{n}{delimiter}"{cell}{unit[1]}"\n' for n, cell in enumerate(cells))
    inputs = load(task_table=f"name{delimiter}input{unit[0]}\n{rows}")
    assert inputs.input_bytes.tolist() == [10 * each for each in hundredths]
    assert inputs.task_names == tuple(f"t{n}" for n in range(len(cells)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a;1 GB\nb;8 Mb", r"line 3.*bits or bytes.*task_table\.lowercase_b"),
        ("a;1,500 GB", r"line 2.*ambiguous.*task_table\.decimal"),
        ("a;1,5 GB\nb;1.500 GB", r"line 3.*ambiguous.*task_table\.decimal"),
        ("a;2 GHz", "line 2.*wrong unit"),
        ("a;-2 GB", "line 2.*out of range"),
        ("a;1e400", "line 2.*out of range"),
        ("a;#DIV/0!", "line 2.*not a number"),
        ("a;0.3", r"line 2.*task_table\.size_unit"),
        ("a;1 GB\n\na;2 GB", "line 4.*also on line 2"),
        ("a;1 GB\n;2 GB", "line 3.*each task needs"),
        ("a;1 GB\nTotal;1 GB", "line 3.*totals"),
        ("".join(f"t{n};1000 TB\n" for n in range(1001)), "the limit is 1e18"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_tasks(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(task_table=f"name;size\n{rows}")


def test_gaps_and_forgotten_units_are_pointed_out(load):
    with pytest.warns(FastmecWarning, match="no cycles in 1 of 2 rows, first line 3"):
        np.testing.assert_equal(load(task_table="name,cycles\na,2G\nb,n/a").cycles, [2e9, np.nan])
    with pytest.warns(FastmecWarning, match="states no unit, so a typical software_size is 300 B"):
        load(task_table="name,size\na,300")


def test_tables_join_a_trace_by_name(load):
    with pytest.warns(FastmecWarning, match="lacks 1 of the trace's 3 tasks, such as '007'"):
        inputs = load(
            trace=TRACE,
            task_table="app,cycles\nocr,1e9\n7,2e9\nNA,3e9",
            user_table="user_id,distance\ncy,5\nbob,20\nann,10",
        )
    assert inputs.task_names == ("007", "NA", "ocr")
    np.testing.assert_equal(inputs.cycles, [np.nan, 3e9, 1e9])
    assert (inputs.users, inputs.distance.tolist()) == (2, [10, 20])
    assert set(inputs.hashes) == {"trace", "task_table", "user_table"}
    with pytest.raises(InputError, match="names none of the trace's tasks"):
        load(trace=TRACE, task_table="name,cycles\nother,1e9")
    with pytest.raises(InputError, match=r"set user_table\.name"):
        load(trace=TRACE, user_table="distance\n10\n20")


def test_placing_users(load):
    assert load(user_table="x,y\n3,\u22124\n0,0").distance.tolist() == [5, 1]
    assert load(user_table="X (km),Y (km)\n0.13,0.04", user_table_base_x=100).distance == [50]
    assert load(user_table="distance\n12,5\n80,25").distance.tolist() == [12.5, 80.25]
    assert load(user_table="distance,x,y\n9,3,4", user_table_x="x").distance == [5]
    # At 60 degrees north a degree of longitude is half of one of latitude, 111.195 km.
    base = {"user_table_base_latitude": 60, "user_table_base_longitude": 179.9995}
    around = load(user_table="lat,lng\n60.001,179.9995\n60,-179.9995", **base)
    assert around.distance == pytest.approx([111.195, 55.598], abs=1e-3)


def test_power_and_cpu(load):
    inputs = load(user_table="id,Power (dBm),cpu_ghz\na,30,1.1\nb,200 mW,900 MHz")
    assert (inputs.tx_power.tolist(), inputs.device_cpu.tolist()) == ([1, 0.2], [1.1e9, 9e8])
    assert inputs.distance is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2", r"user_table\.base_latitude"),
        ("lat,lon\n144.9,-37.8", "line 2.*latitude is from -90 to 90"),
        ("x,height\n1,2", r"set user_table\.y"),
        ("x,y\n1,2\n3,", "line 3.*has no y"),
        ("distance,power\n10,0", "line 2.*out of range"),
        ("distance (yd)\n10", "'yd' in the header .* is no unit"),
        ("a,b\n1,2", "no column has a familiar name"),
    ],
)
def test_bad_users(load, text, message):
    with pytest.raises(InputError, match=message):
        load(user_table=text)


def test_melbourne_users_around_a_site(outside_data):
    site = (outside_data / "melbourne_sites.csv").read_text().splitlines()[1].split(",")
    path = outside_data / "melbourne_users.csv"
    table = {"file": path, "base_latitude": site[1], "base_longitude": site[2]}
    inputs = load_inputs(load_scenario(user_table=table))
    north, east = (np.loadtxt(path, delimiter=",", skiprows=1) - np.array(site[1:3], float)).T
    flat_earth = 111_195 * np.hypot(north, east * np.cos(np.radians(float(site[1]))))
    assert inputs.users == 816
    assert inputs.distance == pytest.approx(flat_earth, rel=1e-3)


def test_a_tar_archive(load, case):
    assert load(task_table=case("tasks.tar.gz")).software_bytes.tolist() == [1e7, 2e7]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "ascii"])
def test_the_suggested_encoding_decodes_the_file(follow, case, encoding):
    keys = {"task_table": case("bytes.csv"), "task_table_encoding": encoding}
    assert follow("task_table.encoding", **keys)[0].software_bytes.tolist() == [19e6, 5e6]
