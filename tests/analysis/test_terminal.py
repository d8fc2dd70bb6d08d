"""What the tables show for a scenario, what is said beside them, and the new keys' labels."""

import numpy as np
import pytest

import fastmec
from fastmec._advice.after_run import cautions
from fastmec._plots.run_plot import run_figure
from fastmec._plots.sweep_plot import sweep_figure
from fastmec._results.sweep_result import table_of
from tests.analysis.test_export import rows_of
from tests.sweeps.support import SMALL, sweep_here

EVERYTHING = {"delay_weight": 2, "server_sharing": "sqrt", "backhaul_rate": "1 Gbit/s"}
CROWDED = {"slots": 5, "users": 200, "channels": 200, "bandwidth": "2 GHz"}
CROWDED |= {"server_cpu": "1 GHz", "cache_size": "30 GB", "tasks": 50}
NOTE = "every local task takes until it is due"


def shown(command, name):
    text = command(f"show {name} --all").stdout
    assert max(map(len, text.splitlines())) <= 80
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("settings", "present", "absent"),
    [
        ({}, ["energy", "delay", "offloaded", NOTE], ["cost", "rejected"]),
        ({"local_speed": "full"}, ["p95"], ["cost", NOTE]),
        ({"fetch_price": "20 J/GB"}, ["cost", "backhaul", NOTE], ["per slot"]),
        (EVERYTHING, ["cost", "per slot", "energy", "p95", "backhaul", "load"], [NOTE]),
    ],
)
def test_tables_have_the_columns_that_matter_within_80(command, settings, present, absent):
    policies = ["none", "genie"]
    run = fastmec.run(fastmec.load_scenario(**SMALL, **settings), policies, "run.h5")
    vary = {("users", "channels", "bandwidth", "zipf_exponent"): [(4, 2, 6e6, 1), (6, 3, 9e6, 2)]}
    sweep = sweep_here(out="sweep.h5", vary=vary, settings=settings, policies=policies)
    for text in shown(command, "run.h5"), shown(command, "sweep.h5"):
        assert [word for word in present + absent if word in text] == present
    for figure in run_figure(run, y="delay"), sweep_figure(table_of(sweep), y="p95_delay"):
        assert (NOTE in figure.get_suptitle()) == (NOTE in present)


def test_an_overloaded_server_gets_a_warning_that_names_the_cure(command):
    scenario = fastmec.load_scenario(**CROWDED)
    with pytest.warns(fastmec.FastmecWarning, match="overloaded in 4 of 5 slots.*server_sharing"):
        fastmec.run(scenario, ["none", "lru"], "run.h5")
    with pytest.warns(fastmec.FastmecWarning, match="server_sharing = none.*overloaded"):
        sweep_here(out="sweep.h5", settings=CROWDED, vary={"server_sharing": ["none", "equal"]})
    assert "in 4 of 5 slots" in command("show run.h5").stderr
    assert "in 8 of 10 slots" in command("show sweep.h5").stderr
    with pytest.warns(fastmec.FastmecWarning, match="the shared server is full") as caught:
        fastmec.run(scenario.replace(server_sharing="equal"), ["lru"])
    assert not any("overloaded" in str(each.message) for each in caught)


class AllOnOneChannel:
    def solve(self, game):
        return (game.cycles > 0).astype(int)


def test_rejected_uploads_are_counted_and_cautioned(command):
    scenario = fastmec.load_scenario(**SMALL, on_late="local")
    with pytest.warns(fastmec.FastmecWarning, match="rejected"):
        result = fastmec.run(scenario, ["lru"], "run.h5", solver=AllOnOneChannel)
    rejected = int(result["active"].sum() - result["offloaded"].sum())
    assert result.summary()["lru"]["rejected"] == rejected
    assert cautions(result)[-1].endswith(f"{rejected} under lru")
    assert "rejected" in command("show run.h5").stdout


def test_an_unlimited_backhaul_is_the_last_point_of_its_axis(command):
    result = sweep_here(out="s.h5", vary={"backhaul_rate": [None, "1 Gbit/s", "200 Mbit/s"]})
    assert result.to_xarray().backhaul_rate.values.tolist() == [np.inf, 1e9, 2e8]
    assert result.summary()[0]["backhaul_rate"] is None
    assert all(word in shown(command, "s.h5") for word in ("unlimited", "1 Gbit/s", "200 Mbit/s"))
    command("export s.h5")
    assert {float(row["backhaul_rate_bps"]) for row in rows_of("s.csv")} == {np.inf, 1e9, 2e8}
    axes = sweep_figure(table_of(result)).axes[0]
    x, y = axes.lines[1].get_data()
    assert axes.get_xlabel() == "Backhaul rate (Gbit/s)"
    assert (axes.get_xticks()[-1], axes.get_xticklabels()[-1].get_text()) == (x[-1], "∞")
    assert y[-1] == result.summary()[1]["mean_energy_j"]


def test_prices_and_ranges_of_power_are_labelled_and_exported(command):
    vary = {"fetch_price": [0, "20 J/GB"], "tx_power": ["0.5 W", "0.1-0.4 W"]}
    table = table_of(sweep_here(out="s.h5", vary=vary))
    assert all(word in shown(command, "s.h5") for word in ("20 J/GB", "500 mW", "100-400 mW"))
    command("export s.h5")
    first, *_, last = ([float(text) for text in [*row.values()][:3]] for row in rows_of("s.csv"))
    assert (first, last) == ([0, 0.5, 0.5], [2e-8, 0.1, 0.4])
    axes = sweep_figure(table, y="cost").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (
        "Fetch price (J/GB)",
        "Mean cost per slot (J)",
    )
    assert axes.lines[0].get_xdata() == pytest.approx([0, 20])
    assert sweep_figure(table, "tx_power").axes[0].get_xlabel() == "Largest transmit power (mW)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("backhaul_rate=log:1e6:unlimited:3", "a single number"),
        ("tx_power=log:1-2W:3W:3", "a single number"),
        ("backhaul_rate=100,200Mbit/s,unlimited", "100 has no unit"),
    ],
)
def test_mistakes_in_varying_the_new_keys(command, text, message):
    assert message in command(f"sweep --vary {text}", status=2).stderr
