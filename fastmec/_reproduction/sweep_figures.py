"""The figures of sweeps. Savings are taken seed by seed, and other intervals are paired."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import interval, paired_interval, saving
from fastmec._kernels.support.arrays import Floats
from fastmec._plots.arrangement import arrange
from fastmec._plots.canvas import Canvas
from fastmec._plots.scale import Scale
from fastmec._plots.sweep_panels import draw_lines
from fastmec._plots.sweep_plot import ENERGY
from fastmec._plots.sweep_words import line_looks, sweep_note
from fastmec._reproduction.evidence import Evidence, Sweep


def energy_and_saving(sweep: Sweep) -> Figure:
    """Both along the first key, with a column of panels for each value of any second."""
    arrangement, energy = arrange(sweep.design, None, "policy"), sweep.means["energy"]
    energies, savings = (
        list(arrangement.panels(v)) for v in (energy, _saved(sweep, energy, "lmp"))
    )
    count, canvas = len(energies), Canvas()
    sharing = {"columns": count, "sharey": "row"} if count > 1 else {}
    grid = canvas.panels(2 * count, [], **sharing)  # type: ignore[arg-type]
    for number, (axes, (point, samples)) in enumerate(zip(grid, energies + savings, strict=True)):
        is_saving = number >= count
        _draw(axes, sweep, samples, paired=not is_saving)
        title = ", ".join(sweep.words(point)) or ("Saving" if is_saving else "Energy")
        axes.set_title(title[0].upper() + title[1:])
    grid[0].set(ylabel=ENERGY, ylim=(0, None))
    grid[count].set(ylabel="Saving against lmp (%)")
    return canvas.finish(_note(sweep))


def growing_city(evidence: Evidence) -> Figure:
    canvas = Canvas()
    grid = canvas.panels(4, [], columns=2, sharey="row")
    for number, name in enumerate(("city", "large-city")):
        sweep, (above, below) = evidence.sweeps[name], grid[number::2]
        design, cost = sweep.design, sweep.means["cost"]
        _draw(above, sweep, cost / np.reshape(design.values("users"), (-1, 1, 1)))
        _draw(below, sweep, _saved(sweep, cost, "none"), paired=False)
        slots = f"slots {design.from_slot}-{design.slots - 1}"
        above.set_title(f"Cost, {slots}")
        below.set_title(f"Saving, {slots}")
    grid[0].set(ylabel="Mean cost per user and slot", ylim=(0, None))
    grid[2].set(ylabel="Cost saved against no cache (%)")
    return canvas.finish(_note(sweep).partition(";")[0])


def backhaul(evidence: Evidence) -> Figure:
    sweep, canvas = evidence.sweeps["backhaul"], Canvas()
    cost, traffic = canvas.panels(2, [])
    _draw(cost, sweep, sweep.means["cost"])
    _draw(traffic, sweep, sweep.means["backhaul"], paired=False)
    cost.set(title="Cost", ylabel="Mean cost per slot (J)", ylim=(0, None))
    traffic.set(title="Traffic", ylabel="Software loaded (Mbit/s)")
    return canvas.finish(_note(sweep).replace("paired ", "").replace(";", ", paired in (a);"))


def energy_against_delay(evidence: Evidence) -> Figure:
    sweep, canvas = evidence.sweeps["delay-weight"], Canvas()
    frontier, saved = canvas.panels(2, [])
    delay, energy = (paired_interval(sweep.means[name]) for name in ("delay", "energy"))
    for line, (label, look) in enumerate(line_looks(sweep.design, "policy")):
        x, y = delay.mean[:, line], energy.mean[:, line]
        frontier.plot(x, y, gid=label, **look._asdict())
        frontier.vlines(x, energy.low[:, line], energy.high[:, line], look.color, linewidth=0.7)
        frontier.hlines(y, delay.low[:, line], delay.high[:, line], look.color, linewidth=0.7)
    top = sweep.design.policies.index("none")
    for point, weight in enumerate(sweep.labels("delay_weight")):
        position = delay.mean[point, top], energy.mean[point, top]
        frontier.annotate(weight, position, xytext=(4, 4), textcoords="offset points")
    frontier.margins(0.08)
    frontier.set(xlabel="Mean delay (s)", ylabel=ENERGY, ylim=(0, None))
    frontier.set_title("Energy against delay, marked by weight")
    _draw(saved, sweep, _saved(sweep, sweep.means["cost"], "static"), paired=False)
    saved.set(title="Saving", ylabel="Cost saved against static (%)")
    return canvas.finish(_note(sweep))


def _saved(sweep: Sweep, spent: Floats, baseline: str) -> Floats:
    """In per cent. `none` is left out, since its line would flatten all the others."""
    policies = sweep.design.policies
    saved = 100 * saving(spent, spent[..., [policies.index(baseline)]])
    return np.where(np.equal(policies, "none"), np.nan, saved)


def _draw(axes: Axes, sweep: Sweep, samples: Floats, paired: bool = True) -> None:
    """`samples` is (value of the first key, seed, policy)."""
    spread = paired_interval(samples) if paired else interval(samples, axis=1)
    design = sweep.design
    draw_lines(axes, Scale(design, design.dimensions[0]), spread, line_looks(design, "policy"))


def _note(sweep: Sweep) -> str:
    return sweep_note(sweep.table, sweep.design.from_slot, "paired")
