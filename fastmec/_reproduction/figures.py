"""The figures of single slots and of verdicts: stated savings, convergence, and the solvers."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.intervals import Interval, interval, paired_interval
from fastmec._analysis.labels import policy_text
from fastmec._plots import looks, style
from fastmec._plots.canvas import Canvas
from fastmec._plots.run_plot import moving_average
from fastmec._plots.scale import draw_curve, plain_log_ticks
from fastmec._reproduction.claims import OURS, PUBLISHED, judge_claims
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.savings import Saves
from fastmec._reproduction.slot_games import GAMES_A_SEED

_NEAR_OPTIMAL = ("greedy", "exchange", "optimal", "exact")


def stated_savings(evidence: Evidence) -> Figure:
    rows = [row for row in judge_claims(evidence) if row.claim.stated_saving]
    positions = np.arange(len(rows))
    canvas = Canvas(size=(style.COLUMN_INCHES * 1.25, 4.6))
    papers, strongest = canvas.panels(2, [], columns=1, sharey=True)
    needed = [row.claim.judge.least for row in rows if isinstance(row.claim.judge, Saves)]
    label = "needed"
    papers.plot(needed, positions, "k|", markersize=13, markeredgewidth=1.8, gid=label)
    for shift, (name, look) in zip(
        (-0.17, 0.17), looks.by_name([PUBLISHED, OURS]).items(), strict=True
    ):
        judged = [row.published if name == PUBLISHED else row.ours for row in rows]
        beside = [row.against_strongest[name] for row in rows]
        for axes, findings in (papers, judged), (strongest, beside):
            mean, low, high = np.array([(f.mean, f.low, f.high) for f in findings if f]).T
            axes.plot(
                mean, positions + shift, gid=name, **look._replace(linestyle="none")._asdict()
            )
            axes.hlines(positions + shift, low, high, color=look.color, linewidth=0.8)
    for axes, title in (papers, "the paper's baselines"), (strongest, "the strongest baseline"):
        axes.axvline(0, color="#888888", linewidth=0.7)
        axes.set_yticks(positions, [row.claim.stated_saving for row in rows])
        axes.set(title=f"Against {title}", ylim=(len(rows) - 0.5, -0.5))
        axes.yaxis.grid(False)
    strongest.set_xlabel("Energy saved, in the claim's worst case (%)")
    return canvas.finish(_seeds_note(evidence))


def convergence(evidence: Evidence) -> Figure:
    canvas = Canvas()
    game, learning = canvas.panels(2, [])
    longest = max(len(games.energy) for games in evidence.games.values())
    for number, (name, games) in enumerate(evidence.games.items()):
        energy = np.pad(games.energy, [(0, longest - len(games.energy)), (0, 0)], "edge")
        look = looks.numbered(number)
        game.plot(energy.mean(axis=1), label=name, **look._asdict())
        _bars(game, np.arange(longest), interval(energy), look, slice(number, None, 2))
    game.set(xlabel="Moves", ylabel="Energy of all users (J)", ylim=(0, None))
    game.set_title(f"The game within a slot ({GAMES_A_SEED} games a seed)")
    game.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    game.legend(loc="lower left")

    sweep = evidence.sweeps["convergence"]
    window = max(1, sweep.design.slots // 20)
    chosen = looks.by_name(("lmp", "static", "ddqn", PUBLISHED, "scaa-plus", OURS, "genie"))
    averages = [moving_average(sweep.reward(name), window) for name in chosen]
    ends = averages[0][0]
    spread = paired_interval(np.stack([rewards for _, rewards in averages], axis=-1))
    for turn, (name, look) in enumerate(chosen.items()):
        own = Interval(*(each[:, turn] for each in spread))
        label = policy_text(name, sweep.design.references)
        markers: Any = draw_curve(learning, ends, own.mean, label, look, turn).get_markevery()
        _bars(learning, ends, own, look, slice(markers[0], None, markers[1]))
    learning.set(xlabel="Slot", ylabel="Energy saved per slot (J)", ylim=(0, None))
    learning.set_title(f"Learning (moving average of {window} slots)")
    return canvas.finish(_seeds_note(evidence, ", paired in (b)"))


def solvers(evidence: Evidence) -> Figure:
    canvas = Canvas()
    every, best = canvas.panels(2, [], sharex=True)
    users, over_bound = np.array(evidence.solvers.users), evidence.solvers.over_bound
    for name, look in looks.by_name(over_bound, looks.SOLVERS).items():
        shown = [(every, over_bound[name])]
        if name in _NEAR_OPTIMAL:
            shown.append((best, 100 * (over_bound[name] - 1)))
        for axes, samples in shown:
            spread = interval(samples)
            axes.plot(users, spread.mean, gid=name, **look._asdict())
            _bars(axes, users, spread, look)
    every.set(title="Every solver", ylabel="Energy divided by the lower bound")
    best.set(title="The best four", ylabel="Energy above the lower bound (%)")
    best.set_yscale("symlog", linthresh=0.01, linscale=0.5)  # Most points lie on the bound.
    best.set_ylim(-0.002, 1.5 * best.dataLim.y1)
    plain_log_ticks(best.yaxis)
    for axes in every, best:
        axes.set(xscale="log", xlabel="Users")
        plain_log_ticks(axes.xaxis)
        axes.set_xticks(users)
        axes.minorticks_off()
    return canvas.finish(_seeds_note(evidence))


def _bars(
    axes: Axes, x: np.ndarray, spread: Interval, look: looks.Look, which: slice = slice(None)
) -> None:
    axes.vlines(x[which], spread.low[which], spread.high[which], color=look.color, linewidth=0.7)


def _seeds_note(evidence: Evidence, more: str = "") -> str:
    seeds = len(evidence.sweeps["convergence"].design.seeds)
    return f"Mean and 95% interval of {seeds} seeds{more}" if seeds > 1 else "One seed"
