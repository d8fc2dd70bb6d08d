"""The report's pictures in order: its summary, the paper's six figures, and four more."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from fastmec._reproduction import figures, sweep_figures
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.slot_games import USERS_A_CHANNEL


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    studies: tuple[str, ...]
    draw: Callable[[Evidence], Figure]


def _plain(name: str, title: str, against: str) -> Picture:
    def draw(evidence: Evidence) -> Figure:
        return sweep_figures.energy_and_saving(evidence.sweeps[name])

    return Picture(name, title, f"Energy, and the saving against LMP, by {against}.", (name,), draw)


PICTURES = [
    Picture(
        "savings",
        "Stated savings",
        "The six savings that the paper states. One holds if the learner's whole interval in (a) "
        "is to the right of the black mark. Below zero, a policy spends more than the baseline.",
        (),
        figures.stated_savings,
    ),
    Picture(
        "convergence",
        "Convergence",
        "Convergence of the offloading game, and of the learners. With an empty cache nobody "
        "moves, since no software can be uploaded within a slot.",
        ("convergence",),
        figures.convergence,
    ),
    _plain("cache-size", "Cache size", "cache size"),
    _plain("tasks", "Tasks", "the number of tasks"),
    _plain("users", "Users and popularity", "users, for three Zipf exponents"),
    _plain(
        "cycles",
        "Computation load",
        "the largest load, for three idle probabilities. The paper's energy formula has no top "
        "speed, so phones here run at up to 1.2 GHz, which finishes the largest task in its slot",
    ),
    _plain("software-size", "Software size", "the largest size, for three numbers of neighbours"),
    Picture(
        "solvers",
        "Solvers",
        "Each offloading solver against a certified lower bound, which no choices can beat. Every "
        f"task is cached, and there is a 3 MHz channel for every {USERS_A_CHANNEL} users.",
        (),
        figures.solvers,
    ),
    Picture(
        "city",
        "A growing city",
        "Interfering cells with 20 walking users each, shared servers and a 1 Gbit/s backhaul. "
        "Cost is energy plus half the delay. On the right the policies have had little time to "
        "learn.",
        ("city", "large-city"),
        sweep_figures.growing_city,
    ),
    Picture(
        "backhaul",
        "Backhaul rate",
        "Cost and traffic when software takes time to load into the cache. The paper's backhaul "
        "is unlimited.",
        ("backhaul",),
        sweep_figures.backhaul,
    ),
    Picture(
        "delay",
        "Energy against delay",
        "Cost is energy plus a weight times delay. At weight 0, the paper's, a local task takes "
        "the whole slot.",
        ("delay-weight",),
        sweep_figures.energy_against_delay,
    ),
]
