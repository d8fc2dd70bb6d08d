"""Pictures of one run that are no mean by slot: delays, users' energy, and what is cached."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastmec._analysis.labels import policy_text, printable
from fastmec._analysis.relevance import delay_note
from fastmec._analysis.run_data import RunData, setting_of, slabs, total
from fastmec._analysis.run_summary import delay_distributions
from fastmec._errors import InputError, argument
from fastmec._kernels.support.arrays import Floats
from fastmec._plots import looks, style
from fastmec._plots.canvas import Canvas
from fastmec._plots.scale import draw_curve, whole_ticks
from fastmec._policies.registry import REFERENCES
from fastmec._storage.histogram import COUNTS
from fastmec._storage.measures import MEASURES

_MOST_POINTS = 200
_MOST_TASKS = 60  # The rows of a cache's picture must stay thick enough to see.
_MOST_NAMED_TASKS = 16


def run_note(run: RunData, *notes: str) -> str:
    partial = f"Partial run: {run.slots_done:,} of {run.scenario.slots:,} slots"
    return style.literal(". ".join(filter(None, [*notes, "" if run.complete else partial])))


def policy_lines(run: RunData) -> dict[str, tuple[str, looks.Look]]:
    """By policy: its label and its look."""
    chosen = looks.adapted(looks.by_name(run.policies))
    return {name: (policy_text(name, REFERENCES), look) for name, look in chosen.items()}


def delay_figure(run: RunData, first: int, canvas: Canvas) -> Figure:
    if COUNTS not in run:
        raise InputError("this file was begun by a fastmec that did not record delay")
    (axes,) = canvas.panels(1, run.policies)
    lines = zip(policy_lines(run).values(), delay_distributions(run, first), strict=True)
    for turn, ((label, look), (seconds, requests)) in enumerate(lines):
        shares = 100 * np.cumsum(requests) / max(requests.sum(), 1)
        draw_distribution(axes, seconds, shares, canvas.text(label), look, turn)
    label_distribution(axes, run.scenario.queues)
    note = delay_note(MEASURES["delay"], setting_of(run))
    return canvas.finish(run_note(run, _span(run, first), note))


def draw_distribution(
    axes: Axes, seconds: Floats, shares: Floats, label: str, look: looks.Look, turn: int
) -> np.ndarray:
    """Gives the indices of the delays that have a marker."""
    x, y = np.insert(seconds, 0, 0), np.insert(shares, 0, 0)
    line = draw_curve(axes, x, y, label, look, turn)
    marks = np.searchsorted(x, x[-1] * (np.arange(5) + (turn * 0.37 + 0.2) % 1) / 5, "right")
    marks = np.unique(marks - 1)
    line.set(drawstyle="steps-post", markevery=marks.tolist())
    return marks[marks > 0] - 1


def label_distribution(axes: Axes, queues: bool, vertically: bool = True) -> None:
    axes.set(xlabel="Delay (s)", xlim=(0, None), ylim=(-2, 102))
    if vertically:
        which = "Tasks done or dropped" if queues else "Requests done"
        axes.set_ylabel(style.literal(f"{which} within it (%)"))


def user_energy_figure(run: RunData, first: int, canvas: Canvas) -> Figure:
    if "user_energy" not in run:
        old = "this file was begun by a fastmec that did not record user_energy"
        new = f"this run has no figures by user: run it with {argument('record', 'users')}"
        raise InputError(old if "choice" in run else new)
    (axes,) = canvas.panels(1, run.policies)
    energy = total(run, "user_energy", first)
    ranks = np.unique(np.linspace(0, energy.shape[1] - 1, _MOST_POINTS).round().astype(np.int64))
    means = np.sort(energy)[:, ranks] / max(run.slots_done - first, 1)
    for turn, (label, look) in enumerate(policy_lines(run).values()):
        draw_curve(axes, ranks + 1, means[turn], canvas.text(label), look, turn)
    axes.set(xlabel="Users, from least to most energy", ylabel="Mean energy per slot (J)")
    axes.set_ylim(0, None)
    whole_ticks(axes.xaxis)
    return canvas.finish(run_note(run, _span(run, first)))


def cache_figure(run: RunData, first: int, canvas: Canvas) -> Figure:
    """A panel for each policy that caches, with a row for each task."""
    if "cache" not in run:
        raise InputError(
            f"this run did not record its caches: run it with {argument('record', 'cache')}"
        )
    if not run.slots_done:
        raise InputError("this run has no slot done yet")
    tasks, shares = _cached_shares(run, first)
    shown = [name for name in run.policies if name != "none"] or ["none"]
    grid = canvas.panels(len(shown), run.policies, sharex=True, sharey=True)
    extent = (first - 0.5, run.slots_done - 0.5, len(tasks) - 0.5, -0.5)
    for axes, name in zip(grid, shown, strict=True):
        held = 100 * shares[:, run.policies.index(name)].T
        image = axes.imshow(
            held, "Blues", aspect="auto", interpolation="nearest", vmin=0, vmax=100, extent=extent
        )
        axes.set(title=canvas.text(policy_text(name, REFERENCES)), xlabel="Slot")
        axes.grid(False)
        whole_ticks(axes.xaxis)
        if canvas.wants_y_label(axes):
            _label_tasks(axes, run["task"][tasks])
    whole = "slots" if run.scenario.cells == 1 else "slots and cells"
    label = style.literal(f"Cached (% of {whole})")
    canvas.figure.colorbar(image, ax=grid, label=label, aspect=30, pad=0.02)
    some = f"The {len(tasks)} most cached of {run.scenario.tasks:,} tasks"
    return canvas.finish(run_note(run, some if len(tasks) < run.scenario.tasks else ""))


def _cached_shares(run: RunData, first: int) -> tuple[np.ndarray, Floats]:
    """The tasks cached longest, and by (span of slots, policy, those tasks) the share cached."""
    held = total(run, "cache", first).reshape(-1, run.scenario.tasks).sum(axis=0)
    tasks = np.argsort(-held, kind="stable")[:_MOST_TASKS]
    slots = run.slots_done - first
    spans = np.arange(slots) * min(slots, _MOST_POINTS) // slots
    sums, done = np.zeros((spans[-1] + 1, len(run.policies), len(tasks))), 0
    for rows in slabs(run, ["cache"], first):
        caches = rows["cache"]
        shares = caches[..., tasks].reshape(*caches.shape[:2], -1, len(tasks)).mean(axis=2)
        np.add.at(sums, spans[done : done + len(shares)], shares)
        done += len(shares)
    return tasks, sums / np.bincount(spans)[:, None, None]


def _label_tasks(axes: Axes, names: np.ndarray) -> None:
    axes.set_ylabel("Tasks, the most cached first")
    if len(names) <= _MOST_NAMED_TASKS:
        texts = [style.literal(printable(str(name))[:20]) for name in names]
        axes.set_yticks(range(len(names)), texts)
    else:
        axes.yaxis.set_major_locator(ticker.NullLocator())


def _span(run: RunData, first: int) -> str:
    return f"Slots {first} to {run.slots_done - 1}"
