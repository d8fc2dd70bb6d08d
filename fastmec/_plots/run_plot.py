"""A run's picture: a figure over the slots, and each learner's reward and loss."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import ratio
from fastmec._analysis.means import why_absent
from fastmec._analysis.relevance import axis_label, cost_is_energy, delay_note, unit_of
from fastmec._analysis.run_data import RunData, setting_of
from fastmec._analysis.run_summary import means_over
from fastmec._errors import InputError
from fastmec._kernels.support.arrays import Floats, Int64s
from fastmec._plots import detail_plots, style
from fastmec._plots.canvas import Canvas
from fastmec._plots.detail_plots import policy_lines, run_note
from fastmec._plots.quantities import measure_named
from fastmec._plots.scale import draw_curve, plain_log_ticks, scale_vertically, whole_ticks
from fastmec._storage.measures import MEASURES, RESOURCES, Measure

_MOST_POINTS = 100  # More points would only blur the dashes.
_TRAINING = ("reward", "loss")
_OF_THE_WORLD = {"active": "Requests per slot", "handovers": "Handovers per slot"}
_BY_RESOURCE = "backlog_by_resource"
_DETAILS = {
    "delay_distribution": detail_plots.delay_figure,
    "user_energy": detail_plots.user_energy_figure,
    "cache": detail_plots.cache_figure,
}


def run_figure(
    run: RunData,
    from_slot: int = 0,
    y: str = "energy",
    canvas: Canvas | None = None,
    **for_map: Any,
) -> Figure:
    canvas = canvas or Canvas()
    if y == "map":
        from fastmec._plots.city_map import map_figure  # It loads SciPy's geometry.

        return map_figure(run, from_slot, canvas, **for_map)
    if given := [name for name, value in for_map.items() if value is not None]:
        raise InputError(f"{given[0]} is for a map, not for {y}: choose y as map")
    if y in _OF_THE_WORLD:
        return _world_figure(run, from_slot, y, canvas)
    if y in _DETAILS:
        return _DETAILS[y](run, from_slot, canvas)
    setting, others = setting_of(run), [*_TRAINING, *_DETAILS, *_OF_THE_WORLD, _BY_RESOURCE, "map"]
    shown = [f"{name}_backlog" for name in RESOURCES] if y == _BY_RESOURCE else [y]
    measures = [measure_named(name, run, setting, others) for name in shown if y not in _TRAINING]
    measure = measures[0] if measures else None
    if measure is None and not run.learners:
        raise InputError(f"only a policy that learns has a {y}, and this run has none")
    if measure and measure.per == "baseline" and "none" not in run.policies:
        raise InputError("a run's saving refers to the policy `none`, which this run has not")
    slots = run.slots_done - from_slot
    window = _window(slots)
    ends, lines = from_slot + _window_ends(slots, window), policy_lines(run)
    beside = bool(run.learners) and y in ("energy", "cost") and not canvas.has_one_axes
    shown += _TRAINING if beside else ()
    grid = canvas.panels(len(shown), run.policies)

    def draw(axes: Axes, means: Floats, names: Sequence[str], label: str) -> None:
        for column, name in enumerate(names):
            text, look = lines[name]
            draw_curve(axes, ends - 1, means[:, column], canvas.text(text), look, column)
        axes.set(xlabel="Slot", ylabel=style.literal(label[0].upper() + label[1:]))
        whole_ticks(axes.xaxis)

    for axes, each in zip(grid, measures, strict=False):
        label = axis_label(each, setting, "none").replace("in a run", "per slot")
        means = _moving_means(run, each, ends, window)
        draw(axes, means, run.policies, label.removeprefix("Mean "))
        scale_vertically([axes], each, means)
    for axes, name in zip(grid, shown, strict=True):
        if name not in _TRAINING:
            continue
        means = moving_average(run[name][from_slot:], window)[1]
        saved = "energy" if cost_is_energy(setting) else "cost"
        reward = f"Reward: {saved} saved" + (" (J)" if unit_of(MEASURES["cost"], setting) else "")
        draw(axes, means, run.learners, reward if name == "reward" else "Training loss")
        positive = means[means > 0]
        if name == "loss" and positive.size and positive.max() > 100 * positive.min():
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    kind = "window" if measure and measure.per == "tail" else "average"
    window = 1 if measure and measure.per == "last" else window
    note = delay_note(measure, setting) if measure else ""
    return canvas.finish(
        run_note(run, _window_note(window, kind), note), panels_of_y=len(measures) or 1
    )


def _world_figure(run: RunData, from_slot: int, y: str, canvas: Canvas) -> Figure:
    """One line, since no policy changes it."""
    if y not in run:
        raise InputError(why_absent(y, setting_of(run)))
    window = _window(run.slots_done - from_slot)
    (axes,) = canvas.panels(1, run.policies)
    ends, means = moving_average(run[y][from_slot:], window)
    axes.plot(from_slot + ends, means)
    axes.set(xlabel="Slot", ylabel=_OF_THE_WORLD[y], ylim=(0, 1.1 * means.max(initial=1)))
    whole_ticks(axes.xaxis)
    return canvas.finish(run_note(run, _window_note(window, "average")))


def _window(slots: int) -> int:
    return slots // 20 if slots >= 100 else 1


def _window_note(window: int, kind: str) -> str:
    return f"Moving {kind} of {window:,} slots" if window > 1 else ""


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


def _moving_means(run: RunData, measure: Measure, ends: Int64s, window: int) -> Floats:
    """(window, policy), in the unit shown. A count is given per slot."""
    means = [means_over(run, end - window, end, [measure])[measure.key] for end in ends]
    scale = measure.scale / (window if measure.per == "run" else 1)
    return scale * np.reshape(means, (len(ends), len(run.policies)))
