"""A run's picture: a figure over the slots, and each learner's reward and loss."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import ratio
from fastmec._analysis.labels import policy_text
from fastmec._analysis.relevance import axis_label, cost_is_energy, delay_note, unit_of
from fastmec._analysis.result import Result, means_over, setting_of
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._plots import style
from fastmec._plots.scale import plain_log_ticks, scale_vertically
from fastmec._plots.sweep_plot import measure_named
from fastmec._policies.registry import REFERENCES
from fastmec._storage.measures import MEASURES, Measure

_MOST_POINTS = 100  # more would only blur the dashes


def run_figure(result: Result, from_slot: int = 0, y: str = "energy") -> Figure:
    measure, setting = measure_named(y, result), setting_of(result)
    if measure.per == "baseline" and "none" not in result.policies:
        raise InputError("a run's saving refers to the policy `none`, which this run has not")
    slots = result.slots_done - from_slot
    window = max(1, slots // 20) if slots >= 100 else 1
    looks = style.looks(result.policies)
    learning = bool(result.learners) and y in ("energy", "cost")
    figure, grid = style.panels(3 if learning else 1)
    ends = from_slot + _window_ends(slots, window)

    def draw(axes: Axes, means: Floats, names: Sequence[str], label: str) -> None:
        for column, name in enumerate(names):
            text = policy_text(name, REFERENCES)
            draw_curve(axes, ends - 1, means[:, column], text, looks[name], column)
        axes.set(xlabel="Slot", ylabel=label)
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )

    label = (
        axis_label(measure, setting, "none").removeprefix("Mean ").replace("in a run", "per slot")
    )
    means = _moving_means(result, measure, ends, window)
    draw(grid[0], means, result.policies, label[0].upper() + label[1:])
    scale_vertically(grid[0], measure, means)
    if learning:
        rewards, losses = (
            moving_average(result[n][from_slot:], window)[1] for n in ("reward", "loss")
        )
        saved = "energy" if cost_is_energy(setting) else "cost"
        unit = " (J)" if unit_of(MEASURES["cost"], setting) else ""
        draw(grid[1], rewards, result.learners, f"Reward: {saved} saved{unit}")
        draw(grid[2], losses, result.learners, "Training loss")
        positive = losses[losses > 0]
        if positive.size and positive.max() > 100 * positive.min():
            grid[2].set_yscale("log")
            plain_log_ticks(grid[2].yaxis)
    kind = "window" if measure.per == "tail" else "average"
    notes = [f"Moving {kind} of {window:,} slots"] * (window > 1)
    if not result.complete:
        notes.append(f"Partial run: {result.slots_done:,} of {result.scenario.slots:,} slots")
    style.add_legend(figure, ". ".join(filter(None, [*notes, delay_note(measure, setting)])))
    return figure


def moving_average(values: Floats, window: int) -> tuple[Int64s, Floats]:
    """(last slot of each window, its mean), along the first axis. NaN is left out."""
    known = ~np.isnan(values)
    ends = _window_ends(len(values), window)

    def window_sums(terms: np.ndarray) -> Floats:
        totals = np.concatenate([np.zeros((1, *terms.shape[1:])), np.cumsum(terms, axis=0)])
        return totals[ends] - totals[ends - window]

    return ends - 1, ratio(window_sums(np.where(known, values, 0)), window_sums(known))


def _window_ends(slots: int, window: int) -> Int64s:
    ends = np.unique(np.linspace(window, slots, _MOST_POINTS).astype(np.int64))
    return ends[(window <= ends) & (ends <= slots)]


def _moving_means(result: Result, measure: Measure, ends: Int64s, window: int) -> Floats:
    """(window, policy), in the unit shown. A count is given per slot."""
    means = [means_over(result, end - window, end, [measure])[measure.key] for end in ends]
    scale = measure.scale / (window if measure.per == "run" else 1)
    return scale * np.reshape(means, (len(ends), len(result.policies)))


def draw_curve(axes: Axes, x: Int64s, y: Floats, label: str, look: style.Look, turn: int) -> None:
    """A dense line with a few markers, which `turn` staggers against its neighbours'."""
    gap = max(1, len(x) // 6)
    markers = (turn * gap * 2 // 7 % gap, gap)
    axes.plot(x, y, gid=label, markevery=markers, linewidth=1, **look._asdict())
