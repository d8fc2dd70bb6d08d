"""A forgotten unit gets the same doubt in a scenario's key as in a table's cell."""

import re
import warnings

import pytest

import fastmec
from fastmec import InputError
from fastmec._advice.settings import unusual_values
from fastmec._scenario.model import stored_scenario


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


@pytest.mark.parametrize(
    ("preset", "key", "value", "meant"),
    [
        ("paper", "slot_length", 100, "100 ms"),
        ("paper", "cell_size", 0.5, "0.5 km"),
        ("paper", "noise_power", 100, "-100 dBm"),
        ("city", "speed", "30-60", "60 km/h"),
        ("tang-wong", "slot_length", 10, "10 ms"),
        ("5g", "task_deadline", [50, 200], "200 ms"),
        ("5g", "cloud_delay", 40, "40 ms"),
        ("5g", "forward_delay", 2, "2 ms"),
        ("tang-wong", "uplink_rate", 14, "14 Mbit/s"),
    ],
)
def test_times_lengths_and_the_keys_of_queues(preset, key, value, meant):
    scenario = fastmec.load_scenario(preset, **{key: value})
    (warning,) = unusual_values(scenario.replace(seed=3))
    assert warning.endswith(f'write "{meant}"')
    assert not any(unusual_values(scenario.replace(**{key: meant})))


def test_an_unusual_value_with_its_unit_is_believed_also_when_stored():
    scenario = fastmec.load_scenario(slot_length="100 s", cell_size="2 m").replace(seed=3)
    assert not any(unusual_values(scenario))
    assert not any(unusual_values(stored_scenario(scenario.model_dump())))


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("noise_power", -100, "-100 dBm"),
        ("tx_power", 0, "0 dBm"),
        ("noise_density", 174, "-174 dBm/Hz"),
        ("rician_k", -3, "-3 dB"),
        ("idle_probability", 70, "70%"),
    ],
)
def test_a_bare_level_or_percentage_is_refused_with_its_spelling(key, value, meant):
    with pytest.raises(InputError, match=f'write "{meant}"'):
        fastmec.load_scenario(**{key: value})
    assert fastmec.load_scenario(**{key: meant}) != fastmec.load_scenario()


@pytest.mark.parametrize("settings", [{"duration": 5}, {"solver": "all"}, {"task_table.foo": 1}])
def test_only_a_close_name_is_suggested(settings):
    with pytest.raises(InputError, match="unknown") as refusal:
        fastmec.run(fastmec.load_scenario(**settings))
    assert "did you mean" not in str(refusal.value)


@pytest.mark.parametrize("key", ["trce.window", "trace_window", "trace.windw"])
def test_a_slip_in_a_table_or_its_key(key):
    with pytest.raises(InputError, match=r"did you mean 'trace\.window'"):
        fastmec.load_scenario(**{key: 5})
