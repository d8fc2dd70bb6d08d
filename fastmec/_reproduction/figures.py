"""The eight figures: the paper's six, the solvers, and cells of up to a million users."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from fastmec._analysis.intervals import interval, saving
from fastmec._analysis.labels import policy_text
from fastmec._plots import looks, style
from fastmec._plots.run_plot import moving_average
from fastmec._plots.scale import Scale, draw_curve
from fastmec._plots.sweep_plot import ENERGY, draw_policies, sweep_figure, sweep_note
from fastmec._reproduction.evidence import GAMES_A_SEED, Evidence


class Picture(NamedTuple):
    name: str
    caption: str
    studies: tuple[str, ...]
    draw: Callable[[Evidence], Figure]


def _convergence(evidence: Evidence) -> Figure:
    figure, (game, learning) = style.panels(2)
    longest = max(len(games.energy) for games in evidence.games.values())
    for number, (name, games) in enumerate(evidence.games.items()):
        energy = np.pad(games.energy, [(0, longest - len(games.energy)), (0, 0)], "edge")
        mean, low, high = interval(energy)
        look = looks.numbered(number)
        game.plot(mean, label=name, **look._asdict())
        game.fill_between(range(longest), low, high, color=look.color, alpha=0.13, linewidth=0)
    game.set(xlabel="Moves", ylabel="Energy of all users (J)", ylim=(0, None))
    game.set_title(f"The game within a slot ({GAMES_A_SEED} games a seed)")
    game.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    game.legend(loc="lower left")

    sweep = evidence.sweeps["convergence"]
    window = max(1, sweep.design.slots // 20)
    names = ("lmp", "ddqn", "scaa-ddqn", "scaa-plus", "forecast", "genie")
    for turn, (name, look) in enumerate(looks.by_name(names).items()):
        ends, rewards = moving_average(sweep.reward(name), window)
        mean, low, high = interval(rewards)
        draw_curve(learning, ends, mean, policy_text(name, sweep.design.references), look, turn)
        if name in ("ddqn", "scaa-ddqn"):
            learning.fill_between(ends, low, high, color=look.color, alpha=0.13, linewidth=0)
    learning.set(xlabel="Slot", ylabel="Energy saved per slot (J)", ylim=(0, None))
    learning.set_title(f"Learning (moving average of {window} slots)")
    style.add_legend(figure, sweep_note(sweep.table, 0).partition(";")[0])
    return figure


def _solvers(evidence: Evidence) -> Figure:
    sweep = evidence.sweeps["solvers"]
    figure, (absolute, relative) = style.panels(2)
    scale, solvers = Scale(sweep.design, "users"), sweep.places("solver")
    energy = sweep.energies[..., 0]
    for number, name in enumerate(solvers):
        look = looks.Look("#000000", "+", ":") if name == "exact" else looks.numbered(number)
        scale.draw(absolute, interval(energy[:, number]), name, look)
        if name != "local":
            ratios = energy[:, number] / energy[:, solvers.index("exact")]
            scale.draw(relative, interval(ratios), name, look)
    absolute.set(ylabel=ENERGY, ylim=(0, None))
    relative.set(ylabel="Energy over the optimum (ratio)")
    for axes in absolute, relative:
        scale.apply(axes)
    style.add_legend(figure, sweep_note(sweep.table, sweep.design.from_slot))
    return figure


def _large_cells(evidence: Evidence) -> Figure:
    figure, grid = style.panels(2, sharey=True)
    titles = {"crowded-cell": "Ten channels", "growing-cell": "A channel for every two users"}
    for axes, (name, title) in zip(grid, titles.items(), strict=True):
        sweep = evidence.sweeps[name]
        savings = 100 * saving(sweep.energies, sweep.energy("none")[..., None])
        draw_policies(axes, sweep.design, Scale(sweep.design, "users"), savings)
        axes.set_title(title)
    grid[0].set(ylabel="Saving against no cache (%)")
    style.add_legend(figure, sweep_note(sweep.table, sweep.design.from_slot))
    return figure


def _plain(name: str, caption: str) -> Picture:
    return Picture(name, caption, (name,), lambda data: sweep_figure(data.sweeps[name].table))


PICTURES = [
    Picture(
        "convergence",
        "Convergence of the offloading game, and of the learners",
        ("convergence",),
        _convergence,
    ),
    _plain("cache-size", "Energy against cache size"),
    _plain("tasks", "Energy against the number of tasks"),
    _plain("users", "Energy against users, for three Zipf exponents"),
    _plain("cycles", "Energy against the largest computation load, for three idle probabilities"),
    _plain("software-size", "Energy against the largest software size, for three neighbour counts"),
    Picture(
        "solvers",
        "The solvers on four channels, with every task cached",
        ("solvers",),
        _solvers,
    ),
    Picture(
        "large-cells",
        "Cells of up to a million users",
        ("crowded-cell", "growing-cell"),
        _large_cells,
    ),
]
