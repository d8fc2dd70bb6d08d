import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import InputError, Scenario, load_scenario
from fastmec._scenario.later_keys import LATER_KEYS
from fastmec._scenario.load import parse_settings
from fastmec._scenario.model import KEYS, flatten
from fastmec._scenario.preset import PRESETS


def with_settings(*settings, preset="paper"):
    return load_scenario(preset, **parse_settings(settings))


def test_the_presets_differ_where_the_paper_and_its_program_do():
    paper, program = (
        flatten(load_scenario(name).model_dump()) for name in ("paper", "authors-code")
    )
    differences = {
        key: (paper[key], program[key])
        for key in KEYS
        if paper[key] != program[key] and not key.startswith("learner.")
    }
    assert differences == {
        "preset": ("paper", "authors-code"),
        "software_step": (0, 10**8),
        "input_step": (0, 10**6),
        "cycles_step": (0, 1e9),
        "bandwidth": (30e6, 50e6),
        "server_cpu": (20e9, 50e9),
        "fading": ("rayleigh", "none"),
        "deadline": (True, False),
        "update_order": ("random", "index"),
    }
    assert (paper["software_size"], paper["cache_size"]) == ((10**8, 5 * 10**8), 2 * 10**9)
    assert (paper["slot_length"], paper["noise_power"]) == (5, 2e-13)
    assert (paper["learner.batch"], program["learner.batch"]) == (8, 32)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("cache_size=4GB", 4 * 10**9),
        ("cache_size=0", 0),
        ("users = 1e6", 10**6),
        ("seed=9223372036854775807", 2**63 - 1),
        ("deadline=False", False),
        ("idle_probability=1", 1),
        ("neighbours=1000", 1000),
        ("fading=None", "none"),
        ("tx_power=30dBm", 1),
        ("input_size=[0.125MB,0.625MB]", (125_000, 625_000)),
        ('input_size=["1 MB","5 MB"]', (10**6, 5 * 10**6)),
        ("input_size=1MB,5MB", (10**6, 5 * 10**6)),
        ("input_size=0.125-0.625MB", (125_000, 625_000)),
        ("input_size=1MB..5MB", (10**6, 5 * 10**6)),
        ("input_size=2MB", (2 * 10**6, 2 * 10**6)),
        ("cycles=1e9,5e9", (1e9, 5e9)),
        ("cycles=1e+9-5e+9", (1e9, 5e9)),
        ("learner.hidden=64,32", (64, 32)),
        ("trace.window=5min", 300),
        ("trace.user=007", "007"),
        ("trace.task=true", "true"),
        ("trace.time=1e3", "1e3"),
        ("trace.delimiter=tab", "\t"),
    ],
)
def test_settings(setting, expected):
    assert flatten(with_settings(setting).model_dump())[setting.split("=")[0].strip()] == expected


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("users", "KEY=VALUE"),
        ("user=5", "did you mean 'users'"),
        ("cache=5", "did you mean 'cache_size'"),
        ("window=5", "did you mean 'trace.window'"),
        ("learner.bacth=5", "did you mean 'learner.batch'"),
        ("learner=5", "learner is a table"),
        ("preset=papre", "did you mean 'paper'"),
        ("users=0", "users: must be positive"),
        ("users=2.5", "users: must be a whole number"),
        ("users=true", "users: expected a number"),
        ("users=1000000001", "users: must be at most 1e9"),
        ("tasks=1e8", "tasks: must be at most 1e7"),
        ("seed=9223372036854775808", "seed: must be at most"),
        ("seed=-1", "seed: must be at least 0"),
        ("slot_length=nan", "slot_length: must be finite"),
        ("bandwidth=1e999GHz", "bandwidth: must be at most"),
        ("bandwidth=2GB", "bandwidth: wrong unit"),
        ("cache_size=-1GB", "cache_size: must be at least 0"),
        ("cache_size=1.5", "is a unit missing"),
        ("cycles=1e200", "cycles: must be at most"),
        ("idle_probability=1.1", "idle_probability: must be at most 1"),
        ("input_size=5MB..1MB", "input_size: the range is reversed"),
        ("input_size=1,5MB", "input_size: .* ambiguous"),
        ("input_size=[1,5MB]", "give both ends"),
        ("input_size=[1,2,3]", "one value or a pair"),
        ("input_step=3MB", "input_step: steps of"),
        ("deadline=maybe", "deadline: expected true or false"),
        ("trace.file=https://example.invalid/a.csv", "only local files"),
        ("trace.encoding=klingon", "trace.encoding: unknown encoding"),
    ],
)
def test_mistakes_name_their_key(setting, message):
    with pytest.raises(InputError, match=message):
        with_settings(setting)


def test_the_library_cannot_overflow_a_byte_total():
    with pytest.raises(InputError, match=r"software_size: .* could total"):
        load_scenario(tasks=10**7, software_size="1000 TB")


def test_tables_merge_whether_nested_or_dotted():
    nested = load_scenario("authors-code", learner={"batch": 4}, cycles=np.array([1e9, 2e9]))
    assert nested == load_scenario("authors-code", cycles="1-2G").replace(**{"learner.batch": 4})
    assert nested.learner.replay == 10_000


def test_a_new_range_keeps_the_step_only_if_it_lies_on_it():
    program = load_scenario("authors-code")
    assert program.replace(input_size="2-8 MB").input_step == 10**6
    assert program.replace(input_size="0.125-0.625 MB").input_step == 0
    assert with_settings("input_size=0.5-2.5MB", preset="authors-code").input_step == 0
    assert program.replace(input_size="0.5-2.5 MB", input_step="1 MB").input_step == 10**6


def test_changing_the_preset_keeps_what_was_set():
    changed = load_scenario(users=7).replace(preset="authors-code")
    assert changed == load_scenario("authors-code", users=7)


VALUES = st.one_of(
    st.floats(),
    st.integers(-2, 10**20),
    st.booleans(),
    st.none(),
    st.text("0123456789.,e- GBsdm[]", max_size=8),
    st.lists(st.floats() | st.integers(0, 10**9), max_size=3),
)


@pytest.mark.parametrize("preset", PRESETS)
@given(st.lists(st.tuples(st.sampled_from(list(KEYS)), VALUES), min_size=8, max_size=8))
def test_any_value_is_refused_by_its_key_or_survives_storage(preset, changes):
    scenario = load_scenario(preset, trace="no such folder/requests.csv")
    for key, value in changes:
        try:
            scenario = scenario.replace(**{key: value})
        except InputError as error:
            message = str(error)
        else:
            message = key
        assert key.split(".")[-1].split("_")[0] in message
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_scenario_without_files_loads_no_heavy_library():
    code = (
        "import sys, fastmec; from fastmec._inputs.load import load_inputs;"
        "load_inputs(fastmec.load_scenario());"
        "print({'numba', 'torch', 'polars'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("key", "written", "value"),
    [
        *(
            ("backhaul_rate", text, 1e9)
            for text in ("1 Gbit/s", "1Gbps", "1 Gb/s", "125 MB/s", 1e9)
        ),
        *(("backhaul_rate", text, None) for text in ("unlimited", "none", float("inf"), None)),
        *(("fetch_price", text, 2e-8) for text in ("20 J/GB", "20/GB", "2.5 J/Gbit", "0.02J/MB")),
        ("tx_power", "0,5 W", 0.5),
        ("tx_power", "-10dBm", 1e-4),
        ("tx_power", "20-30dBm", (0.1, 1)),
        ("tx_power", [0.2, 0.2], 0.2),
        ("device_cpu", "0.5..2 GHz", (5e8, 2e9)),
    ],
)
def test_rates_prices_and_ranges_of_phones(key, written, value):
    scenario = load_scenario(**{key: written})
    assert getattr(scenario, key) == (value and pytest.approx(value))
    assert scenario.replace() == scenario


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"energy_weight": 0}, "nothing has a cost"),
        ({"delay_weight": -1}, "delay_weight: must be at least 0"),
        ({"backhaul_rate": 0}, "backhaul_rate: must be positive"),
        ({"backhaul_rate": "1 GB"}, "wrong unit .* 1 Gbit/s"),
        ({"backhaul_rate": "1 mb/s"}, "wrong unit"),
        ({"fetch_price": 20}, "fetch_price: must be at most 100 J/MB, not 20"),
        ({"tx_power": "2-1 W"}, "reversed"),
        ({"tx_power": "loud"}, "expected a number such as 0.5 W"),
        ({"server_sharing": "equl"}, "did you mean 'equal'"),
        ({"cache_period": 0}, "must be positive"),
    ],
)
def test_bad_costs_and_backhauls_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario(**settings)


def test_the_later_keys_default_to_the_first_releases_model():
    for preset in "paper", "authors-code":
        values = flatten(load_scenario(preset).model_dump(mode="json"))
        assert {key: values[key] for key in LATER_KEYS} == LATER_KEYS
