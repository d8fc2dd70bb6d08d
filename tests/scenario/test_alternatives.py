"""Settings as papers print them: their units, and the keys that follow from them."""

from pathlib import Path

import numpy as np
import pytest

import fastmec
from fastmec import InputError, Scenario, load_scenario
from fastmec._scenario.load import parse_settings
from fastmec._sweeps.axes import parse_vary
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import load_study

PRINTED = {"noise_density": "-170 dBm/Hz", "arrival_rate": "0.1/s", "cycles_per_bit": "50-100"}
PAIRS = [
    ("noise_density", "noise_power", 1e-12),
    ("arrival_rate", "idle_probability", 0.3),
    ("cycles_per_bit", "cycles", (2e9, 3e9)),
]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("key", "spellings", "value"),
    [
        ("noise_density", ["-170 dBm/Hz", "\u2212170dBm / Hz", "-110 dBm/MHz", "1e-20"], 1e-20),
        ("noise_density", ["-200 dBW/Hz", "1e-20 W/Hz", "1e-17 mW/Hz"], 1e-20),
        ("arrival_rate", ["0.1", "0.1/s", "6/min", "0,1 Hz", "360 tasks per hour"], 0.1),
        ("cycles_per_bit", ["297", "297 cycles per bit", "0.297 Gcycles/Mbit"], (297, 297)),
        ("cycles_per_bit", ["100-200 cycles/bit", "800..1600 cycles/byte"], (100, 200)),
        ("task_deadline", ["100-500ms", "[0.1, 0.5]"], (0.1, 0.5)),
        ("task_deadline", ["none", ""], None),
        ("forward_rate", ["unlimited"], None),
        ("server_cpu", ["0", "0 GHz"], 0),
    ],
)
def test_spellings(key, spellings, value):
    for text in spellings:
        scenario = load_scenario(**parse_settings([f"{key}={text}"]))
        assert getattr(scenario, key) == (value and pytest.approx(value, rel=1e-12, abs=0))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise_density": -174}, 'write "-174 dBm/Hz"'),
        ({"noise_density": "-174 dBm"}, "wrong unit"),
        ({"noise_density": 1}, "with bandwidth and channels it makes noise_power 3e"),
        ({"arrival_rate": "0.5/s"}, r"2.5 requests in a slot of 5 s.*Lower it to 0.2/s"),
        ({"arrival_rate": 0.1, "requests": "markov"}, 'arrival_rate: it needs requests = "zipf"'),
        ({"task_deadline": "1-6 s"}, "task_deadline: a deadline of 6 s is longer than the slot"),
        ({"deadline": "2 s"}, "may take is task_deadline"),
        ({"server_cpu": 0.5}, "server_cpu: must be at least 1 Hz"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario(**settings)


def test_the_usual_keys_follow():
    scenario = load_scenario("authors-code", **PRINTED)
    assert scenario.noise_power == pytest.approx(5e-14, abs=0)
    assert (scenario.idle_probability, scenario.requests) == (0.5, "zipf")
    assert scenario.cycles == (4e8, 4e9)
    changed = scenario.replace(bandwidth="8 MHz", channels=2, slot_length=10, input_size="1 MB")
    assert changed.noise_power == pytest.approx(4e-14, abs=0)
    assert (changed.idle_probability, changed.cycles) == (0, (4e8, 8e8))
    assert scenario.replace(preset="paper") == load_scenario(**PRINTED) == Scenario(**PRINTED)
    assert load_scenario(**scenario.model_dump()) == scenario
    assert "-170 dBm/Hz" in str(scenario)


@pytest.mark.parametrize(("key", "usual", "value"), PAIRS)
def test_the_later_key_of_a_pair_counts(key, usual, value):
    printed, plain = {key: PRINTED[key]}, {usual: value}
    for earlier, later in (printed, plain), (plain, printed):
        ((name, written),) = earlier.items()
        written = list(written) if isinstance(written, tuple) else written
        Path("earlier.toml").write_text(f"{name} = {written!r}")
        assert load_scenario(**earlier).replace(**later) == load_scenario(**later)
        assert load_scenario("earlier.toml", **later) == load_scenario(**later)
        Path("study.toml").write_text(f'scenario = "earlier.toml"\n{key} = {PRINTED[key]!r}')
        assert load_study("study.toml").scenario({}) == load_scenario(**printed)
    assert load_scenario(**printed).replace(**{key: None}) == load_scenario()
    with pytest.raises(InputError, match=f"{key}: it stands in place of {usual}"):
        load_scenario(**printed, **plain)
    with pytest.raises(InputError, match="one replaces the other"):
        load_study(settings=printed, vary={usual: [value]})


def test_a_rate_does_not_overrule_requests_that_were_set():
    for first, second in [({"requests": "markov"}, PRINTED), (PRINTED, {"requests": "markov"})]:
        with pytest.raises(InputError, match="needs requests"):
            load_scenario(**first).replace(**second)
    zipf = load_scenario(requests="zipf", **PRINTED)
    assert zipf.replace(idle_probability=0.2).requests == "zipf"


def test_each_point_of_a_sweep_has_its_own_derived_values():
    vary = parse_vary(["channels:slot_length=3:2s,6:4s", "task_deadline=none,1s"])
    plan = make_plan(load_study(load_scenario(**PRINTED), vary=vary))
    derived = [(job.scenario.noise_power, job.scenario.idle_probability) for job in plan.jobs[::2]]
    np.testing.assert_allclose(derived, [(1e-13, 0.8), (5e-14, 0.6)])
    assert plan.design.axes[1] == {"task_deadline": [None, [1, 1]]}


@pytest.mark.filterwarnings("error")
def test_a_run_is_that_of_the_derived_values_and_resumes():
    scenario = load_scenario(slots=4, **PRINTED)
    fastmec.run(scenario, ["lru"], out="run.h5")
    resumed = fastmec.resume("run.h5", slots=8)
    assert resumed.scenario == scenario.replace(slots=8)
    assert resumed.scenario.replace(slot_length=2).idle_probability == 0.8
    plain = {"noise_power": scenario.noise_power, "idle_probability": 0.5, "requests": "zipf"}
    same = fastmec.run(scenario.replace(slots=8, **plain), ["lru"])
    np.testing.assert_array_equal(resumed["energy"], same["energy"])
