import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import fastmec
from fastmec._analysis.intervals import interval, paired_interval
from fastmec._storage import run_reader
from tests.sweeps.support import SMALL, sweep_here

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1.h5"
NOTEBOOK = Path(__file__).parents[2] / "examples" / "paper_figure.ipynb"


@pytest.fixture(autouse=True)
def tidy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    scenario = fastmec.load_scenario(**SMALL, delay_weight=1)
    path = tmp_path_factory.mktemp("plots") / "run.h5"
    return fastmec.run(scenario, ["none", "lru"], path, record="users")


@pytest.fixture(scope="module")
def sweep():
    return sweep_here(vary={"users": [4, 8], "zipf_exponent": [0.4, 1.2]}, seeds=3)


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_plots_go_on_the_users_axes_and_leave_the_rest_alone(run, sweep):
    before = dict(plt.rcParams)
    figure, axes = plt.subplots(1, 3)
    axes[0].plot([0, 19], [1, 1], label="mine")
    axes[0].set_title("My title")
    assert run.plot(y="delay", ax=axes[0], names={"lru": "LRU"}) is figure
    assert sweep.plot(y="delay", x="users", lines="policy", ax=axes[1:]) is figure
    assert texts(axes[0].get_legend()) == ["mine", "none", "LRU"]
    titles = [each.get_title() for each in axes]
    assert titles == ["My title", "(a) Zipf exponent 0.4", "(b) Zipf exponent 1.2"]
    assert (figure.legends, figure.get_suptitle(), len(plt.get_fignums())) == ([], "", 1)
    assert dict(plt.rcParams) | {"backend": 0} == before | {"backend": 0}


def test_the_users_settings_are_kept(sweep):
    mine = {"font.size": 13, "font.family": "serif", "lines.linewidth": 3}
    with plt.rc_context(mine | {"axes.prop_cycle": plt.cycler(color=["red", "blue"])}):
        axes = sweep.plot().axes[0]
    assert (axes.xaxis.label.get_size(), axes.xaxis.label.get_family()) == (13, ["serif"])
    assert [(line.get_color(), line.get_lw()) for line in axes.lines] == [("red", 3), ("blue", 3)]
    with plt.rc_context({"axes.facecolor": "black", "text.color": "white"}):
        assert sweep.plot().axes[0].lines[0].get_color() == "white"
    with plt.rc_context({"text.usetex": True}):
        assert sweep.plot("saving").axes[0].get_ylabel() == r"Saving against none (\%)"


def test_an_ieee_figure_keeps_its_fonts_when_saved_later(sweep):
    figure = sweep.plot("saving", style="ieee", size="column", names={"none": "Off"}, caption="")
    assert (figure.get_figwidth(), figure.get_suptitle()) == (3.5, "")
    assert figure.axes[0].get_ylabel() == "Saving against Off (%)"
    figure.savefig(saved := io.BytesIO(), format="pdf")
    fonts = re.findall(rb"/BaseFont /(\S+)", saved.getvalue())
    assert {bool(re.search(rb"STIX|Times", font)) for font in fonts} == {True}
    assert b"/Type3" not in saved.getvalue()
    assert sweep.plot(size=(5, 2)).get_size_inches().tolist() == [5, 2]


def test_the_command_writes_eps_with_no_transparency(command, caplog):
    sweep_here(out="s.h5", vary={"users": [4, 8]})
    command("plot s.h5 --out s.eps --style ieee --size 4x3 --name lru=LRU --caption Mine")
    assert re.search(rb"%%BoundingBox: 0 0 288 216", Path("s.eps").read_bytes())
    assert "transparency" not in caplog.text
    assert "cannot draw" in command(r"plot s.h5 --name lru=$\nosuch$", status=2).stderr
    assert (plt.get_fignums(), Path("s.png").exists()) == ([], False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": "ieeee"}, "did you mean 'ieee'"),
        ({"size": "wide"}, "column, page"),
        ({"size": (0, 3)}, "1 to 100 inches"),
        ({"names": {"lur": "LRU"}}, "did you mean 'lru'"),
        ({"names": ["LRU"]}, "expected a dict"),
        ({"intervals": "bands"}, "unpaired"),
        ({"y": "cache"}, "unknown quantity"),
        ({"ax": "left"}, "expected Matplotlib axes"),
        ({"ax": plt.Figure().subplots()}, "2 panels, and ax has 1"),
        ({"ax": plt.Figure().subplots(2), "style": "ieee"}, "for a new figure"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_figure_open(sweep, options, message):
    with pytest.raises(fastmec.InputError, match=message):
        sweep.plot(**options)
    assert plt.get_fignums() == []


def test_the_distribution_of_delay_is_that_of_the_requests(run):
    x, y = run.plot("delay_distribution", from_slot=5).axes[0].lines[1].get_data()
    delays = run["user_delay"][5:, 1][run["request"][5:] > 0]
    assert y == pytest.approx([100 * np.mean(delays <= edge * (1 + 1e-7)) for edge in x])


def test_energy_by_user_and_the_cache_are_those_of_the_file(run, monkeypatch):
    monkeypatch.setattr(run_reader, "_SLAB_BYTES", 1000)
    drawn = run.plot("user_energy", from_slot=5).axes[0].lines[1].get_ydata()
    assert drawn == pytest.approx(np.sort(run["user_energy"][5:, 1].mean(axis=0)))
    axes = run.plot("cache", from_slot=5).axes[0]
    tasks = [int(label.get_text()) for label in axes.get_yticklabels()]
    np.testing.assert_array_equal(axes.images[0].get_array(), 100 * run["cache"][5:, 1, tasks].T)


def test_many_cells_show_the_share_of_them_that_cache_a_task():
    scenario = fastmec.load_scenario(**SMALL, cells=3, mobility="waypoint")
    run = fastmec.run(scenario, ["lru"], record="cache")
    axes = run.plot("cache").axes[0]
    tasks = [int(label.get_text()) for label in axes.get_yticklabels()]
    shares = 100 * run["cache"][:, 0].mean(axis=1)[:, tasks].T
    np.testing.assert_allclose(axes.images[0].get_array(), shares)
    assert run.plot("handovers").axes[0].lines[0].get_ydata().tolist() == run["handovers"].tolist()


def test_a_picture_that_needs_more_of_a_run_says_what():
    bare = fastmec.run(fastmec.load_scenario(**SMALL), ["lru"])
    for y, message in ("cache", 'record="cache"'), ("user_energy", "users"), ("loss", "learns"):
        with pytest.raises(fastmec.InputError, match=message):
            bare.plot(y)


def test_a_figure_is_also_known_by_its_summarys_key_and_its_dataset(run, sweep):
    def drawn(result, y):
        return result.plot(y).axes[0].lines[1].get_ydata().tolist()

    assert drawn(run, "mean_delay_s") == drawn(run, "delay")
    assert drawn(run, "hits") == drawn(run, "hit_rate")
    assert drawn(run, "moves") == run["moves"][:, 1].tolist()
    assert drawn(sweep, "wall_time") == pytest.approx(sweep["wall_time"][:, 0].mean(axis=1))


def test_paired_intervals_cover_what_is_left_without_the_seeds_factor():
    rng, levels = np.random.default_rng(0), np.array([100, 60, 5])
    library = rng.lognormal(0, 0.15, (4000, 5, 1))
    noise = rng.normal(1, 0.01, (4000, 5, 3))
    paired = paired_interval(levels * library * noise)
    expected = stats.t.ppf(0.975, 4) * stats.sem(noise, axis=1).mean() * levels
    assert (paired.high - paired.mean).mean(axis=0) == pytest.approx(expected, rel=0.06)


def test_constant_lines_and_missing_runs_keep_plain_intervals():
    samples = np.array([[0, 5, 10, 21], [0, 5, 20, 40], [0, 5, 30, 59]], float)
    paired, plain = paired_interval(samples), interval(samples, axis=0)
    assert paired.high[:2].tolist() == [0, 5]
    assert np.all(paired.high[2:] - paired.mean[2:] < (plain.high - plain.mean)[2:] / 10)
    samples[0, 3] = np.nan
    np.testing.assert_allclose(paired_interval(samples), interval(samples, axis=0))


def test_a_sweeps_bars_are_paired_except_those_of_a_saving(sweep):
    def tops(**options):
        return [bar[1, 1] for bar in sweep.plot(**options).axes[0].collections[2].get_segments()]

    assert tops() == pytest.approx(paired_interval(sweep["mean_energy"][:, 0]).high[:, 1])
    assert tops(y="saving") == pytest.approx(
        [100 * r["saving_high"] for r in sweep.summary()[1::4]]
    )
    assert not sweep.plot(intervals="none").axes[0].collections


def test_a_backend_that_turns_interactive_as_a_notebooks_does_stays_so():
    backend = "from matplotlib.backends.backend_agg import FigureCanvas\n"
    Path("inline.py").write_text(backend + "import matplotlib\nmatplotlib.interactive(True)")
    code = f"import fastmec, matplotlib\nfastmec.open_result({str(SAMPLE)!r}).plot()\n"
    command = [sys.executable, "-c", code + "assert matplotlib.is_interactive()"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "module://inline"}, check=True)


def test_the_example_notebook_runs():
    names = {}
    for cell in json.loads(NOTEBOOK.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert Path("energy.pdf").read_bytes().startswith(b"%PDF")
    assert texts(names["figure"].legends[0]) == ["No cache", "LRU", "LMP", "Forecast"]
