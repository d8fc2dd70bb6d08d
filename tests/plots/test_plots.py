import numpy as np
import pytest

import fastmec
from fastmec._plots import looks, style
from fastmec._plots.run_plot import moving_average, run_figure
from fastmec._plots.sweep_plot import sweep_figure
from fastmec._policies.registry import BUILT_IN
from fastmec._results.sweep_result import table_of
from fastmec._solvers.registry import BUILT_IN as SOLVERS
from tests.sweeps.support import SMALL, sweep_here


class Dollars:
    name = r"_cost $\notacommand{$"

    def decide(self, seen):
        return seen.cache


@pytest.fixture(autouse=True)
def styled():
    with style.styled():
        yield


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_sweep_has_the_summarys_lines_and_intervals():
    vary = {"fading": ["none", "rayleigh"], "cache_size": ["2 GB", "0.5 GB", "1 GB"]}
    result = sweep_here(vary=vary, seeds=3)
    figure = sweep_figure(table_of(result), from_slot=3, intervals="unpaired")
    axes = figure.axes[1]
    assert (axes.get_title(), axes.get_xlabel()) == ("(b) Fading: rayleigh", "Cache size (GB)")
    assert figure.axes[0].get_ylabel().endswith("(J)")
    rows = [r for r in result.summary(3) if (r["fading"], r["policy"]) == ("rayleigh", "lru")]
    rows.sort(key=lambda row: row["cache_size"])
    expected = [(row["cache_size"] / 1e9, row["mean_energy_j"]) for row in rows]
    np.testing.assert_allclose(axes.lines[1].get_xydata(), expected)
    bars = np.array(axes.collections[2].get_segments())[..., 1]
    assert bars.max() == pytest.approx(max(row["mean_energy_j_high"] for row in rows))


@pytest.mark.parametrize(
    ("vary", "label", "scale"),
    [
        ({"users": [2, 20, 200]}, "Users", "log"),
        ({"users": [2, 20, 40]}, "Users", "linear"),
        ({"input_size": ["1-2MB", "1-3MB"]}, "Largest input size (MB)", "linear"),
        ({"solver": ["local", "cooperative"]}, "Solver", "linear"),
        ({}, "", "linear"),
    ],
)
def test_the_horizontal_axis_suits_the_values(vary, label, scale):
    figure = sweep_figure(table_of(sweep_here(vary=vary, seeds=1)))
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_xscale()) == (label, scale)
    assert "no interval" in figure.get_suptitle()


def test_names_stay_text_and_references_are_marked():
    policies = ["genie", Dollars]
    run = run_figure(fastmec.run(fastmec.load_scenario(**SMALL), policies))
    for figure in run, sweep_figure(table_of(sweep_here(policies=policies)), y="saving"):
        assert legend(figure) == ["genie (reference)", Dollars.name.replace("$", r"\$")]
        assert style.render(figure, "png", dpi=30).startswith(b"\x89PNG")


def test_a_run_with_a_learner_shows_its_reward():
    result = fastmec.run(fastmec.load_scenario(**SMALL), ["lru", "scaa-ddqn"])
    energy, reward, _ = run_figure(result).axes
    np.testing.assert_allclose(energy.lines[0].get_ydata(), result["energy"][:, 0])
    np.testing.assert_allclose(reward.lines[0].get_ydata(), result["reward"][:, 0], atol=1e-9)


def test_the_moving_average_leaves_out_nan():
    ends, means = moving_average(np.array([np.nan, np.nan, 2, 4, 8]), window=2)
    assert ends.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(means, [np.nan, 2, 3, 6])
    assert moving_average(np.empty((0, 2)), window=1)[1].shape == (0, 2)


@pytest.mark.parametrize(("names", "fixed"), [(BUILT_IN, looks.POLICIES), (SOLVERS, looks.SOLVERS)])
def test_each_name_has_a_colour_and_a_marker_of_its_own(names, fixed):
    assert {*names} <= {*fixed}
    chosen = looks.by_name([*names, "mine", "yours", "theirs"], fixed)
    assert len({look.color for look in chosen.values()}) == len(chosen)
    assert len({look.marker for look in chosen.values()}) == len(chosen)
    assert looks.by_name(["random", "mine"], fixed) == {n: chosen[n] for n in ("random", "mine")}


def test_any_axis_can_be_the_lines_and_solvers_are_by_default():
    result = sweep_here(vary={"solver": ["local", "cooperative"], "users": [4, 8, 12]})
    table = table_of(result)
    figure = sweep_figure(table)
    assert (legend(figure), len(figure.axes)) == (["local", "cooperative"], 2)
    line = figure.axes[1].lines[1]
    assert line.get_color() == looks.SOLVERS["cooperative"].color
    np.testing.assert_allclose(line.get_ydata(), result["mean_energy"][1, :, :, 1].mean(axis=1))
    assert legend(sweep_figure(table, lines="policy")) == ["none", "lru"]
    by_users = sweep_figure(table, x="policy", lines="users").axes[1].lines[2]
    np.testing.assert_allclose(by_users.get_ydata(), result["mean_energy"][1, 2].mean(axis=0))
    with pytest.raises(fastmec.InputError, match="both x and the lines"):
        sweep_figure(table, x="users", lines="users")
