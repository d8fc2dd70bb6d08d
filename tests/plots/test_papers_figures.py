"""Trade-off curves, bounds, distributions, axes, and the words that a referee asks for."""

import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastmec
from fastmec._analysis.latex_text import _KNOWN, _MATHEMATICS, unprintable, with_mathematics
from tests.sweeps.support import SMALL, sweep_here

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1.h5"


class Stays:
    def solve(self, game):
        return np.zeros(len(game.gain), int)


class Watches:
    """Its cache depends on the solver."""

    name = "ε-greedy"

    def decide(self, seen):
        return np.arange(8) == seen.choice.any()


@pytest.fixture(autouse=True)
def tidy(command):
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    out = tmp_path_factory.mktemp("figures") / "weights.h5"
    return sweep_here(out=out, vary={"delay_weight": [5, 0, 1]}, seeds=3)


@pytest.fixture(scope="module")
def solvers(tmp_path_factory):
    out = tmp_path_factory.mktemp("figures") / "solvers.h5"
    vary = {"solver": [Stays, "optimal"], "users": [4, 6]}
    return sweep_here(out=out, vary=vary, policies=["lru", Watches], settings={"cache_size": 1e10})


def column(result, key, policy="lru"):
    return np.array([row[key] for row in result.summary() if row["policy"] == policy])


def test_a_trade_off_curve_has_the_summarys_means_and_intervals(weights):
    axes = weights.plot(x="delay", intervals="unpaired").axes[0]
    order = [1, 2, 0]
    points = [column(weights, key)[order] for key in ("mean_delay_s", "mean_energy_j")]
    np.testing.assert_allclose(axes.lines[1].get_data(), points)
    upright, level = (np.array(axes.collections[n].get_segments()) for n in (4, 6))
    np.testing.assert_allclose(upright[:, 1, 1], column(weights, "mean_energy_j_high")[order])
    np.testing.assert_allclose(level[:, 0, 0], column(weights, "mean_delay_s_low")[order])
    assert axes.get_xlabel() == "Mean delay (s)"
    assert {"0", "5"} <= {text.get_text() for text in axes.texts}


def test_intervals_and_savings_say_what_they_are_with_no_caption(weights, command):
    for kind in "paired", "unpaired":
        title = weights.plot(intervals=kind, caption="").legends[0].get_title().get_text()
        assert title == f"Bars: {kind} 95% interval of 3 seeds"
    weights.plot(ax=(axes := plt.subplots()[1]))
    assert "paired 95%" in axes.get_legend().get_title().get_text()
    command(f"export {weights.path} --out t.tex --caption= --name none=Off")
    for words in "unpaired 95", "Cost saving (", "Saving: of cost, against Off, paired by seed":
        assert words in Path("t.tex").read_text()
    for shown in str(weights), weights._repr_html_():
        assert "unpaired 95% interval of 3 seeds, slots 0 to 19; cost saving against" in shown


def test_every_solver_has_a_gap_where_the_caches_are_optimals(solvers):
    cost, bound = solvers["cost"][0, ..., 0], solvers["cost_bound"][1, ..., 0]
    gaps = (cost.sum(axis=-1) / bound.sum(axis=-1) - 1).mean(axis=-1)
    np.testing.assert_allclose(column(solvers, "gap")[:2], gaps)
    assert [gap is None for gap in column(solvers, "gap", Watches.name)] == [1, 1, 0, 0]
    assert "With ε-greedy the caches depend on the solver" in str(solvers)
    same, different = solvers.plot("cost").axes
    assert same.lines[2].get_label() == "lower bound"
    np.testing.assert_allclose(same.lines[2].get_ydata(), bound.mean(axis=(1, 2)))
    assert np.isnan(different.lines[2].get_ydata()).all()
    level = solvers.plot(x="solver", lines="policy").axes[1].lines[2].get_ydata()
    np.testing.assert_allclose(level, bound[1].mean())
    assert len(solvers.plot(bound=False).axes[0].lines) == 2


def test_no_bound_passes_to_a_point_that_differs_in_more_than_the_solver():
    vary = {("solver", "bandwidth"): [("optimal", "10 MHz"), ("local", "20 MHz")]}
    assert column(sweep_here(vary=vary), "gap")[1] is None


def test_a_sweeps_distribution_is_the_mean_of_its_runs(weights):
    figure = weights.plot("delay_distribution", from_slot=5)
    x, y = figure.axes[0].lines[1].get_data()
    shares = []
    for seed in range(3):
        scenario = fastmec.load_scenario(**SMALL, delay_weight=5, seed=seed)
        delays = fastmec.run(scenario, ["lru"], record="users").requests("lru", 5)["delay"]
        shares.append([100 * np.mean(delays <= edge * (1 + 1e-7)) for edge in x])
    shortfall = np.mean(shares, axis=0) - y
    assert -1e-9 < shortfall.min() <= shortfall.max() < 1
    longer = sweep_here(vary={"slots": [60]})
    assert "slots 6 to 59" in longer.plot("delay_distribution", from_slot=4).get_suptitle()
    with pytest.raises(fastmec.InputError, match="can start by 57"):
        longer.plot("delay_distribution", from_slot=58)
    with pytest.raises(fastmec.InputError, match="did not record delay_quantiles"):
        fastmec.open_result(SAMPLE).plot("delay_distribution")


def test_axes_take_scales_limits_and_names(weights, command):
    names = {"delay_weight": "$w$"}
    axes = weights.plot(yscale="log", ylim=(90, 400), xlim=(None, 2), names=names).axes[0]
    assert (axes.get_yscale(), axes.get_ylim(), axes.get_xlim()[1]) == ("log", (90, 400), 2)
    assert sum(90 <= tick <= 400 for tick in axes.get_yticks()) > 2
    assert axes.get_xlabel() == "$w$"
    wide = sweep_here(vary={"users": [2, 20, 200]}, seeds=1)
    assert wide.plot(xscale="linear").axes[0].get_xscale() == "linear"
    run = fastmec.run(fastmec.load_scenario(**SMALL), ["lru"])
    assert run.plot("delay_distribution", xscale="log").axes[0].get_xlim()[0] > 0
    command(f"plot {weights.path} --x delay --along delay_weight --xlim ,6 --out a.svg")
    assert "LOW,HIGH" in command(f"plot {weights.path} --ylim 5", status=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"xscale": "log"}, "delay_weight is 0 at one point"),
        ({"x": "policy", "xscale": "log"}, "cannot be log"),
        ({"y": "late", "yscale": "log"}, "no value is above 0"),
        ({"yscale": "logarithmic"}, "unknown yscale"),
        ({"yscale": "log", "ylim": (0, 5)}, "must be above 0"),
        ({"ylim": (5, 1)}, "from 5 down to 1"),
        ({"ylim": "12"}, "two finite numbers"),
        ({"x": "dealy"}, "a figure such as delay"),
        ({"along": "delay_weight"}, "give x too"),
        ({"x": "delay", "y": "delay_distribution"}, "takes no x"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_figure_open(weights, options, message):
    with pytest.raises(fastmec.InputError, match=message):
        weights.plot(**options)
    assert plt.get_fignums() == []


def test_latex_takes_greek_and_mathematics_and_warns_of_other_scripts(solvers, command):
    words = f"export {solvers.path} --out t.tex --force"
    command(words + " --name lru=L_1$α_1=5%$ --name users=$n$")  # noqa: RUF001
    text = Path("t.tex").read_text()
    assert text.isascii()
    for part in r"$\varepsilon$-greedy", r"L\_1$\alpha _1=5\%$", "& $n$ &", "depend on the solver":
        assert part in text
    assert with_mathematics("5$ or_so") == r"5\$ or\_so"
    assert "needs a package for 缓存:" in command(words + " --name lru=é缓存").stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_every_character_that_gets_no_warning():
    latin = "".join(each for each in map(chr, range(0xA1, 0x250)) if not unprintable(each))
    text = " ".join(latin + _KNOWN + "".join(_MATHEMATICS))
    body = with_mathematics(text + "".join(f" $x{each}$" for each in _MATHEMATICS))
    Path("a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    words = ["pdflatex", "-halt-on-error", "-draftmode", "a"]
    ended = subprocess.run(words, input=b"", capture_output=True)
    assert ended.returncode == 0, ended.stdout
