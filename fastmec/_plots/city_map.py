"""A network's map: shaded cells, sites, users by where their tasks ran, and who serves whom."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from fastmec._analysis.cells import ByCell, UserSample, by_cell, users_in
from fastmec._analysis.labels import policy_text
from fastmec._analysis.run_data import RunData
from fastmec._errors import InputError, argument, unknown
from fastmec._kernels.support.arrays import Bools, Floats, Int64s
from fastmec._plots import cell_shapes, forwarding_arrows, style
from fastmec._plots.canvas import Canvas
from fastmec._plots.detail_plots import run_note
from fastmec._plots.forwarding_arrows import Arrows
from fastmec._policies.registry import REFERENCES
from fastmec._storage.cell_map import PLACES

SHADES = {  # the figure by cell, its factor and its label
    "cost": ("mean_cost", 1, "Cost per slot"),
    "cost_per_request": ("cost_per_request", 1, "Cost per request"),
    "hit_rate": ("hit_rate", 100, "Hit rate (%)"),
    "energy": ("mean_energy", 1, "Energy per slot (J)"),
    "delay": ("mean_delay_s", 1, "Mean delay (s)"),
    "offloaded_share": ("offloaded_share", 100, "Offloaded (%)"),
    "forwarded_share": ("forwarded_share", 100, "Forwarded (%)"),
    "requests": ("mean_requests", 1, "Requests per slot"),
    "drop_rate": ("drop_rate", 100, "Dropped (%)"),
    "server_load": ("mean_server_load", 100, "Server load (%)"),
    "server_backlog": ("mean_server_backlog", 1, "Mean tasks at the server"),
}
_DOTS = {  # marker, colour and relative size: told apart in grey too
    "idle": ("o", "white", 0.6),
    "local": ("o", "#F5C342", 1.0),
    "edge": ("s", "#C8102E", 1.0),
    "cloud": ("D", "#00A67A", 1.0),
    "neighbour": ("P", "#8E2FB0", 1.2),
}
_NO_REQUESTS = "#CFCFCF"
_MOST_OUTLINED = 1000  # With more cells, borders, sites and users would hide the shading.
_MOST_CELLS_IN_A_COLUMN = 40
_CLIPPED_PERCENT = 1  # Both ends are clipped, so that a few cells do not set the scale.


class _Land(NamedTuple):
    """The shapes on a map, in the unit of its axes."""

    masts: Floats
    regions: Any  # a polygon for each mast
    outline: Floats
    metres: int


def map_figure(
    run: RunData,
    from_slot: int,
    canvas: Canvas,
    policy: str | Sequence[str] | None = None,
    shade: str | None = None,
    slot: int | tuple[int, int] | None = None,
    arrows: bool | None = None,
) -> Figure:
    if (shade := shade or "cost") not in SHADES:
        raise unknown("shade", str(shade), SHADES)
    cells = by_cell(run, _chosen_slots(run, from_slot, slot))
    shown, users = _chosen_policies(run, cells, policy), users_in(run, cells.slots[-1])
    masts, mast = cell_shapes.masts(np.column_stack([run["site_x"], run["site_y"]]))
    pooled = {
        name: np.stack([np.bincount(mast, row) for row in totals[shown]])
        for name, totals in cells.totals.items()
    }
    key, factor, label = SHADES[shade]
    requests, figures = pooled["active"][0], ByCell(cells.slots, pooled).figures()
    if key not in figures:
        raise InputError(f"only a run with queues = true has {shade} by cell")
    has_server, of_servers = np.bincount(mast, run["cell_server_cpu"]) > 0, "server" in shade
    shaded = has_server if of_servers else requests > 0
    values = np.where(shaded, factor * figures[key], np.nan)
    visible = cell_shapes.in_view(masts, requests)
    land, crowded = _land(run, masts, visible, users), len(masts) > _MOST_OUTLINED
    links, arrows_note = _chosen_arrows(run, cells, shown, mast, visible, arrows)

    # Users get a panel of their own where they would hide many cells, or the arrows.
    in_the_way = not canvas.has_one_axes if crowded else links is not None and canvas.is_new
    apart = users is not None and in_the_way
    each, columns = (2, 2) if apart else (1, None)  # `each` counts a policy's panels.
    wide = len(masts) > _MOST_CELLS_IN_A_COLUMN
    if apart and wide and not crowded and len(shown) == 1:
        columns = 1  # Arrows among so many cells need the width of a page.
    width, height = np.ptp(land.outline, axis=0)
    shape = float(np.clip(height / width, 0.3, 1.2))
    grid = canvas.panels(each * len(shown), run.policies, columns, sharex=True, sharey=True)
    canvas.reshape(shape, wide)
    norm, extend = _scale(values[:, visible])
    for turn, index in enumerate(shown):
        panels = grid[turn * each :][:each]
        shading = _draw_cells(panels[0], land, values[turn], norm)
        if users is not None and (apart or not crowded):
            _draw_users(panels[-1], land, users[index], cells.forwarded is not None)
        if apart and not crowded:
            _draw_borders(panels[-1], land)
        for axes in panels:
            if not crowded:
                _draw_sites(axes, land, has_server, visible.sum())
            axes.set_title(canvas.text(policy_text(run.policies[index], REFERENCES)))
            _frame(axes, land, canvas.wants_y_label(axes))
        if links is not None:
            points_a_unit = 72 * _inches(panels[0]) / max(width, height / shape)
            forwarding_arrows.draw(panels[0], land.masts, links, turn, points_a_unit)
    # Ticks that went by the bar's length would widen it after the layout had made room.
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
    look: dict[str, Any] = {"ticks": ticks, "aspect": 30, "pad": 0.02, "shrink": 0.8}
    canvas.figure.colorbar(shading, ax=grid, label=style.literal(label), extend=extend, **look)
    drawn = users if apart or not crowded else None
    lost = int(np.count_nonzero(~_on_map(land, drawn[0]))) if drawn else 0
    far = int(np.count_nonzero(~visible[mast]))
    notes = [
        _slots_note(run, cells.slots, drawn),
        arrows_note,
        ""
        if shaded[visible].all()
        else f"Grey cells had no {'server' if of_servers else 'request'}",
        "Sites on one mast count as one cell" if len(masts) < len(mast) else "",
        f"{far:,} far {'site is' if far == 1 else 'sites are'} off the map" if far else "",
        f"{lost:,} {'user is' if lost == 1 else 'users are'} off the map" if lost else "",
    ]
    return canvas.finish(run_note(run, *notes))


def _chosen_slots(run: RunData, from_slot: int, slot: Any) -> range:
    if slot is None:
        return range(from_slot, run.slots_done)
    if from_slot:
        raise InputError("give a map either slot or from_slot, not both")
    ends = np.ravel(np.array(slot, object))
    whole = len(ends) in (1, 2) and all(isinstance(end, int | np.integer) for end in ends)
    if not whole or not 0 <= ends[0] <= ends[-1] < run.slots_done:
        raise InputError(
            f"slot is one of 0 to {run.slots_done - 1:,}, or a first and a last of them, "
            f"not {slot!r:.60}"
        )
    return range(ends[0], ends[-1] + 1)


def _chosen_policies(run: RunData, cells: ByCell, policy: Any) -> list[int]:
    """By default the cheapest that is no reference."""
    if not policy:
        references = np.isin(run.policies, REFERENCES)
        return [int(np.lexsort((cells.totals["cost"].sum(axis=1), references))[0])]
    names = policy if isinstance(policy, list | tuple) else [policy]
    for name in names:
        if name not in run.policies:
            raise unknown("policy of this run", str(name), run.policies)
    return [run.policies.index(name) for name in names]


def _chosen_arrows(
    run: RunData, cells: ByCell, shown: list[int], mast: Int64s, visible: Bools, wanted: Any
) -> tuple[Arrows | None, str]:
    """With what the caption must say of them."""
    if wanted not in (None, True, False):
        raise InputError(f"arrows is True, False or None, not {wanted!r:.60}")
    if wanted and cells.forwarded is None:
        raise InputError(
            "arrows show forwarded tasks, and this run does not forward: set forward_to"
        )
    if cells.forwarded is None or not (wanted or wanted is None):
        return None, ""
    rates = cells.forwarded[shown] / len(cells.slots)
    arrows = forwarding_arrows.between_masts(rates, run["cell_neighbours"], mast, visible)
    if wanted is None and arrows.most_in_a_panel > forwarding_arrows.MOST_BY_DEFAULT:
        return None, f"{argument('arrows', True)} adds who forwards to whom"
    if not arrows.most_in_a_panel:
        return None, ""
    left_out = f"; those under {forwarding_arrows.LEAST_SHARE:.0%} of the widest are left out"
    return arrows, "Arrows point to the site that ran the tasks" + (
        left_out if arrows.thinned else ""
    )


def _land(
    run: RunData, masts: Floats, visible: np.ndarray, users: list[UserSample] | None
) -> _Land:
    scenario = run.scenario
    dots = np.column_stack(users[0][:2]) if users else np.empty((0, 2))
    outline = cell_shapes.ground(masts[visible], scenario.cell_size, dots)
    metres = 1000 if np.ptp(outline, axis=0).max() > 5000 else 1
    if scenario.layout == "hex" and scenario.site_table.file is None:
        regions: Any = cell_shapes.hexagons(masts, scenario.cell_size) / metres
    else:
        regions = cell_shapes.nearest_regions(masts / metres, outline / metres)
    return _Land(masts / metres, regions, outline / metres, metres)


def _scale(values: Floats) -> tuple[Normalize, str]:
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1), "neither"
    clipped = _CLIPPED_PERCENT if values.shape[1] > 100 else 0
    low, high = np.percentile(known, [clipped, 100 - clipped])
    below, above = known.min() < low, known.max() > high
    extend = ("both" if above else "min") if below else ("max" if above else "neither")
    if low == high:
        low, high = 0, high or 1
    return Normalize(low, high), extend


def _draw_cells(axes: Axes, land: _Land, values: Floats, norm: Normalize) -> PolyCollection:
    blues = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.06, 0.9, 256)))
    crowded = len(values) > _MOST_OUTLINED
    shading = PolyCollection(
        land.regions,
        array=np.ma.masked_invalid(values),
        cmap=blues.with_extremes(bad=_NO_REQUESTS),
        norm=norm,
        edgecolors="none" if crowded else "white",
        linewidths=0.4,
        antialiaseds=not crowded,
        rasterized=crowded,
    )
    axes.add_collection(shading, autolim=False)
    shading.set_clip_path(Polygon(land.outline, transform=axes.transData))
    return shading


def _draw_borders(axes: Axes, land: _Land) -> None:
    borders = PolyCollection(land.regions, facecolors="#F6F1E4", edgecolors="white", linewidths=0.8)
    axes.add_collection(borders, autolim=False)
    borders.set_clip_path(Polygon(land.outline, transform=axes.transData))


def _on_map(land: _Land, users: UserSample) -> Bools:
    dots, (low, high) = np.column_stack([users.x, users.y]) / land.metres, _limits(land)
    return np.asarray(((low <= dots) & (dots <= high)).all(axis=1))


def _limits(land: _Land) -> tuple[Floats, Floats]:
    low, high = land.outline.min(axis=0), land.outline.max(axis=0)
    margin = 0.02 * (high - low).max()
    return low - margin, high + margin


def _draw_users(axes: Axes, land: _Land, users: UserSample, forwards: bool) -> None:
    dots = np.column_stack([users.x, users.y]) / land.metres
    for number, place in enumerate(PLACES):
        if (these := (users.place == number) & _on_map(land, users)).any():
            label = "Own site" if place == "edge" and forwards else place.capitalize()
            _draw_dots(axes, dots[these], label, *_DOTS[place], len(dots))


def _draw_sites(axes: Axes, land: _Land, has_server: Bools, among: int) -> None:
    if not has_server.all():
        _draw_dots(axes, land.masts[~has_server], "Bare base station", "^", "white", 0.9, among)
    if has_server.any():
        label = "Site" if has_server.all() else "Site with a server"
        _draw_dots(axes, land.masts[has_server], label, "^", "black", 1.25, among)


def _draw_dots(
    axes: Axes, dots: Floats, label: str, marker: str, colour: str, size: float, among: int
) -> None:
    """Sized to cover about the same share of the panel, however many there are."""
    points = size * float(np.clip(18 * _inches(axes) / math.sqrt(among), 1, 4))
    rim = "white" if colour == "black" else "#333333"
    look: dict[str, Any] = {"linestyle": "none", "marker": marker, "mfc": colour, "mec": rim}
    axes.plot(*dots.T, markersize=points, markeredgewidth=points / 11, **look)
    # The legend gets a dot of its own, which stays legible however small the others are.
    axes.plot([], [], markersize=5 * size, markeredgewidth=0.4, label=label, gid=label, **look)


def _inches(axes: Axes) -> float:
    return float(axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi)


def _frame(axes: Axes, land: _Land, y_label: bool) -> None:
    (low, high), unit = _limits(land), "km" if land.metres > 1 else "m"
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(aspect="equal", xlabel=f"x ({unit})", ylabel=f"y ({unit})" if y_label else "")
    axes.grid(False)


def _slots_note(run: RunData, slots: range, users: list[UserSample] | None) -> str:
    span = f"in slot {slots[0]}" if len(slots) == 1 else f"over slots {slots[0]} to {slots[-1]}"
    if users is None:
        kept = "user_x" in run or slots.stop == run.slots_done
        lacking = f"; users of this slot need {argument('record', 'users')}"
        return f"Cells {span}" + ("" if kept else lacking)
    drawn, total = len(users[0].x), run.scenario.users
    some = f"{drawn:,} of {total:,} " if drawn < total else ""
    return f"Cells {span}; {some}users in slot {slots[-1]}"
