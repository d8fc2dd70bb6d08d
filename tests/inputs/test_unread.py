"""Files that are not read, or only in part."""

import io
import pickle
import sqlite3
from contextlib import closing

import h5py
import numpy as np
import polars as pl
import pytest
from scipy.io import savemat

from fastmec import InputError


@pytest.mark.parametrize(
    ("table", "name", "what"),
    [
        ("site_table", "centres.xml", "is XML"),
        ("movement", "centres.xml", "is XML"),
        ("site_table", "world.json", "is valid JSON"),
        ("movement", "wkt.txt", "geometries as WKT"),
        ("movement", "trips.csv", "lists within its cells"),
    ],
)
def test_the_error_says_what_a_file_is_and_that_a_frame_will_do(load, case, table, name, what):
    with pytest.raises(InputError, match=f"{what}.*DataFrame"):
        load(**{table: case(name)})


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE sites (x, y)")
        return connection.serialize()


@pytest.mark.parametrize(
    ("contents", "what"),
    [
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>\n", "is a web page"),
        ("[[0, 0], [200, 0]]", "is valid JSON"),
        ('{"sites": [{"x": 0, "y": 0}]}', "lists within its cells"),
        ('{"x":{"0":0,"1":200},"y":{"0":0,"1":0}}', "is valid JSON"),
        ("id,location(latitude/lontitude)\na,\nb,31.2/121.4\n", "two coordinates in one cell"),
        (database(), "is an SQLite database"),
        (pickle.dumps([(0, 0), (200, 0)]), "is a pickle"),
        (b"ARROW1\0\0", "Feather"),
    ],
)
def test_other_forms(load, contents, what):
    with pytest.raises(InputError, match=f"{what}.*DataFrame"):
        load(site_table=contents)


def test_headers_in_angle_brackets_are_no_xml(load):
    assert load(site_table="<x> <y>\n0 0\n200 0\n").cells == 2


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize(
    ("table", "header", "good", "bad"),
    [
        ("trace", "time,user,task", "{},a,b", "{},a,b,c"),
        ("trace", "time,user,task", "2025-01-01 00:00:{:02},a,b", "soon,a,b"),
        ("trace", "", '{{"time": {}, "task": "a"}}', '{{"time": {}, "task": "a"}},'),
        ("site_table", "x,y", "{},0", "{},"),
        ("movement", "time,x,y", "{},0,1", "{},far,1"),
        ("task_table", "name,cycles", "t{},1e9", "t{},many"),
        ("gains", "a", "1e-8", "1e99"),
    ],
)
def test_half_may_be_skipped_but_not_most(load, table, header, good, bad):
    def read(*rows):
        lines = [row.format(5 * n) for n, row in enumerate(rows)]
        return load(**{table: "\n".join([header, *lines]), f"{table}_on_bad": "skip"})

    assert table in read(good, bad, bad, good).hashes
    with pytest.raises(InputError, match=f"{table}.on_bad would skip most of it, first"):
        read(good, bad, bad, bad, good)


@pytest.mark.parametrize("last", [",53.341,", ",north,-6.261", ",,x", "3,,"])
def test_one_bad_site_gets_one_warning(heard, case, last):
    text = case("half.csv").decode().replace(",53.341,", last)
    inputs, said = heard(site_table=text, site_table_on_bad="skip")
    assert inputs.cells == 2
    assert len(said.splitlines()) == 1
    assert "line 4" in said


def test_a_user_agent_does_not_choose_the_delimiter(load, case):
    with pytest.raises(InputError, match=r"columns are 'AA0', '700', '2022.*header_line = 0"):
        load(trace=case("flows.csv"))


def test_the_index_that_pandas_leaves_in_parquet_is_no_user(load):
    pl.DataFrame({"a": [1e-8, 2e-8], "__index_level_0__": [0, 3]}).write_parquet(
        file := io.BytesIO()
    )
    assert load(gains=file.getvalue()).user_names == ("a",)


def test_parquet_may_have_a_zone_that_is_no_whole_hour(load, case, capfd):
    inputs = load(trace=case("offset.parquet"))
    assert "run from 2025-03-14 00:00:00 to 2025-03-14 00:00:10" in inputs.notes[1]
    assert capfd.readouterr().err == ""
    with pytest.raises(InputError, match="unknown zone"):
        load(trace="time,task\n2025-01-01 10:00,a", trace_time_zone="Mars/Olympus")


def test_axes_of_length_one(load, case):
    inputs = load(gains=case("h_axes.npy"))
    assert (inputs.users, inputs.gains.slots) == (3, 4)
    assert inputs.gains.read(0, 4) == pytest.approx(np.full((4, 3), 1e-8), rel=1e-6, abs=0)


@pytest.mark.parametrize("form", ["npy", "hdf5", "mat"])
@pytest.mark.parametrize("rows", ["slots", "users"])
def test_axes_of_length_one_may_stand_anywhere(load, form, rows):
    gains, file = 1e-9 * np.arange(1, 13).reshape(4, 3), io.BytesIO()
    saved = (gains if rows == "slots" else gains.T)[None, :, None]
    if form == "hdf5":
        with h5py.File(file, "w") as group:
            group["saved"] = saved
    else:
        np.save(file, saved) if form == "npy" else savemat(file, {"saved": saved})
    found = load(gains=file.getvalue(), gains_rows=rows).gains
    assert found.read(1, 2).tolist() == gains[1:3].tolist()
