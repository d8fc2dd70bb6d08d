"""A run's picture: energy over the slots, and each learner's reward and loss."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import ratio
from fastmec._analysis.labels import policy_text
from fastmec._analysis.result import Result
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._plots import style
from fastmec._plots.sweep_plot import plain_log_ticks, scale_energy
from fastmec._policies.registry import REFERENCES

_MOST_POINTS = 100  # more would only blur the dashes


def run_figure(result: Result, from_slot: int = 0) -> Figure:
    slots = result.slots_done - from_slot
    window = max(1, slots // 20) if slots >= 100 else 1
    looks = style.looks(result.policies)
    figure, grid = style.panels(3 if result.learners else 1)

    def draw(axes: Axes, dataset: str, names: Sequence[str], label: str) -> Floats:
        ends, means = moving_average(result[dataset][from_slot:], window)
        for column, name in enumerate(names):
            text = policy_text(name, REFERENCES)
            draw_curve(axes, from_slot + ends, means[:, column], text, looks[name], column)
        axes.set(xlabel="Slot", ylabel=label)
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
        return means

    scale_energy(grid[0], draw(grid[0], "energy", result.policies, "Energy per slot (J)"))
    if result.learners:
        draw(grid[1], "reward", result.learners, "Reward: energy saved (J)")
        losses = draw(grid[2], "loss", result.learners, "Training loss")
        positive = losses[losses > 0]
        if positive.size and positive.max() > 100 * positive.min():
            grid[2].set_yscale("log")
            plain_log_ticks(grid[2].yaxis)
    notes = [f"Moving average of {window:,} slots"] * (window > 1)
    if not result.complete:
        notes.append(f"Partial run: {result.slots_done:,} of {result.scenario.slots:,} slots")
    style.add_legend(figure, ". ".join(notes))
    return figure


def moving_average(values: Floats, window: int) -> tuple[Int64s, Floats]:
    """(last slot of each window, its mean), along the first axis. NaN is left out."""
    known = ~np.isnan(values)
    ends = np.unique(np.linspace(window, len(values), _MOST_POINTS).astype(np.int64))
    ends = ends[(window <= ends) & (ends <= len(values))]

    def window_sums(terms: np.ndarray) -> Floats:
        totals = np.concatenate([np.zeros((1, *terms.shape[1:])), np.cumsum(terms, axis=0)])
        return totals[ends] - totals[ends - window]

    return ends - 1, ratio(window_sums(np.where(known, values, 0)), window_sums(known))


def draw_curve(axes: Axes, x: Int64s, y: Floats, label: str, look: style.Look, turn: int) -> None:
    """A dense line with a few markers, which `turn` staggers against its neighbours'."""
    gap = max(1, len(x) // 6)
    markers = (turn * gap * 2 // 7 % gap, gap)
    axes.plot(x, y, gid=label, markevery=markers, linewidth=1, **look._asdict())
