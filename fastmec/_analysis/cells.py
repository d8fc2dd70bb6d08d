"""A network's figures by cell, and its users in one slot, from whatever the run recorded."""

from typing import NamedTuple

import numpy as np

from fastmec._analysis.intervals import ratio
from fastmec._analysis.run_data import RunData, saved_states, slabs, total
from fastmec._errors import InputError, argument
from fastmec._kernels.support.arrays import Floats
from fastmec._state import State, part_of
from fastmec._storage.cell_map import (
    places_of_work,
    ran_at_without_forwarding,
    sampled_users,
    totals_kept,
)


class ByCell(NamedTuple):
    slots: range
    # Over those slots, by (policy, cell): the `totals_kept`, "cost", and the tasks that the cell
    # "forwarded" to its neighbours and "received" from other cells. With queues, also the cycles
    # a second that its server has "served" and had as "capacity", which add up over sites.
    totals: dict[str, np.ndarray]
    forwarded: np.ndarray | None = None  # by (policy, cell, neighbour), if the run forwards

    def figures(self) -> dict[str, Floats]:
        """Named as in a summary, and NaN where there was no request to go on."""
        totals, requests, slots = self.totals, self.totals["active"], len(self.slots)
        ended = totals["finished"] + totals["dropped"] if "dropped" in totals else requests
        figures = {
            "mean_requests": requests / slots,
            "mean_energy": totals["energy"] / slots,
            "mean_cost": totals["cost"] / slots,
            "cost_per_request": ratio(totals["cost"], ended),
            "mean_delay_s": ratio(totals["delay"], ended),
            "hit_rate": ratio(totals["hits"], requests),
            "offloaded_share": ratio(totals["offloaded"], requests),
            "mean_fetched_bytes": totals["fetched_bytes"] / slots,
            "forwarded_share": ratio(totals["forwarded"], requests),
            "mean_forwarded": totals["forwarded"] / slots,
            "mean_received": totals["received"] / slots,
        }
        if "dropped" in totals:
            figures["drop_rate"] = ratio(totals["dropped"], ended)
            figures["mean_server_load"] = ratio(totals["served"], totals["capacity"])
            figures["mean_server_backlog"] = totals["server_backlog"] / slots
        return figures


class UserSample(NamedTuple):
    """Some of the users in one slot."""

    x: Floats
    y: Floats
    place: np.ndarray  # an index into PLACES


def by_cell(run: RunData, slots: range) -> ByCell:
    """A partial run that recorded only totals gives the slots up to its last checkpoint."""
    if run.scenario.cells == 1:
        raise InputError("this run has one cell: figures by cell and maps are for a city")
    if not slots:
        raise InputError("this run has no slot done yet")
    scenario = run.scenario
    names = totals_kept(scenario) + (("forwarded",) if "cell_neighbours" in run else ())
    if "cell_active" in run:
        totals = {name: total(run, f"cell_{name}", slots.start, slots.stop) for name in names}
        totals["active"] = np.broadcast_to(totals["active"], totals["hits"].shape)
    elif len(slots) < run.slots_done:
        raise InputError(
            "this run kept each cell's totals over all its slots only: "
            f"to choose slots, run it with {argument('record', 'cache')}"
        )
    elif (kept := _kept(run))[0].get("slots"):
        totals = {name: np.stack([each[name] for each in kept]) for name in names}
        slots = range(int(kept[0]["slots"]))
    else:
        raise InputError(
            "this run has saved no figures by cell yet: wait for a checkpoint, or resume it"
        )
    if scenario.queues:
        speeds = np.broadcast_to(run["cell_server_cpu"], totals["cost"].shape)
        totals |= {"served": totals["server_load"] * speeds, "capacity": len(slots) * speeds}
    else:
        charges = scenario.fetch_price * totals["fetched_bytes"]
        totals["cost"] = scenario.cost(totals["energy"], totals["delay"]) + charges
    sent = received = np.zeros_like(totals["cost"])
    if (forwarded := totals.get("forwarded")) is not None:
        to = run["cell_neighbours"].ravel()
        received = np.stack([np.bincount(to, each.ravel(), scenario.cells) for each in forwarded])
        sent = forwarded.sum(axis=2)
    totals |= {"forwarded": sent, "received": received}
    return ByCell(slots, totals, forwarded)


def fullest_servers(run: RunData) -> np.ndarray:
    """By policy, the site whose server has had the most tasks under way; -1 if that is unknown."""
    try:
        return by_cell(run, range(run.slots_done)).totals["server_backlog"].argmax(axis=1)
    except InputError:  # The run has one cell, or has saved no figures by cell yet.
        return np.full(len(run.policies), -1)


def users_in(run: RunData, slot: int) -> list[UserSample] | None:
    """By policy. None if that slot's users were not kept."""
    if "user_x" not in run:
        kept = _kept(run)
        if kept[0].get("slots") != slot + 1:
            return None
        return [UserSample(each["x"], each["y"], each["place"]) for each in kept]

    def row(name: str) -> np.ndarray:
        return next(slabs(run, [name], slot, slot + 1))[name][0]

    some = sampled_users(run.scenario.users)
    x, y, request = (row(name)[some] for name in ("user_x", "user_y", "request"))
    site = row("heard_site")[some, 0]
    if "user_site" in run:
        ran_at = row("user_site")[:, some]
    else:
        cached = row("cache")[:, site, request - 1] == 1
        ran_at = ran_at_without_forwarding(run.scenario, row("choice")[:, some], cached, site)
    return [UserSample(x, y, places_of_work(request, site, each)) for each in ran_at]


def mean_handovers(run: RunData, first: int) -> float | None:
    """In a slot, from this one on. None for one cell, or no slots."""
    if "handovers" not in run or first >= run.slots_done:
        return None
    return float(run["handovers"][first:].mean())


def _kept(run: RunData) -> list[State]:
    return [part_of(state, "map") for state in saved_states(run)]
