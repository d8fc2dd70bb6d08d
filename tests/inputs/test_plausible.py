"""A forgotten unit gets the same doubt in a scenario's key as in a table's cell."""

import re
import warnings

import pytest

import fastmec
from fastmec import InputError


def warnings_of_a_run(*source, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fastmec.run(fastmec.load_scenario(*source, **settings | {"slots": 2}), policies=["lru"])
    return "\n".join(str(each.message) for each in caught)


def test_the_suggested_header_gives_the_meant_values(heard, case):
    header = re.search(r"as in '(.*)'", heard(task_table=case("cycles.csv"))[1])[1]
    inputs, warned = heard(task_table=case("cycles.csv").replace(b"cycles", header.encode()))
    assert (inputs.cycles.tolist(), warned) == ([3.5e9, 2.2e9], "")


@pytest.mark.parametrize(
    ("kind", "text", "unit"),
    [
        ("task_table", "cycles\n350", "Mcycles"),
        ("task_table", "input\n3", "MB"),
        ("user_table", "cpu\n1.5", "GHz"),
        ("user_table", "power\n23", "dBm"),
        ("site_table", "x,y,cache\n0,0,64", "GB"),
    ],
)
def test_cells(heard, kind, text, unit):
    assert f"to mean {unit}," in heard(**{kind: text})[1]


def test_a_cache_in_which_nothing_fits(case, tmp_path):
    (path := tmp_path / "bare.toml").write_bytes(case("bare.toml"))
    assert re.search('no task fits.*write "2 GB"', warnings_of_a_run(path))
    assert "no task fits" in warnings_of_a_run(cache_size="1 MB")
    assert warnings_of_a_run(cache_size=0) == ""


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [("input_size", "1-5", "5 MB"), ("bandwidth", 30, "30 MHz"), ("tx_power", 23, "23 dBm")],
)
def test_keys(key, value, meant):
    assert f'write "{meant}"' in warnings_of_a_run(**{key: value})
    assert warnings_of_a_run(**{key: meant}) == ""


@pytest.mark.parametrize("settings", [{"duration": 5}, {"solver": "all"}, {"task_table.foo": 1}])
def test_only_a_close_name_is_suggested(settings):
    with pytest.raises(InputError, match="unknown") as refusal:
        fastmec.run(fastmec.load_scenario(**settings))
    assert "did you mean" not in str(refusal.value)


@pytest.mark.parametrize("key", ["trce.window", "trace_window", "trace.windw"])
def test_a_slip_in_a_table_or_its_key(key):
    with pytest.raises(InputError, match=r"did you mean 'trace\.window'"):
        fastmec.load_scenario(**{key: 5})
