"""Each figure of the results, declared once for files, summaries, tables, export and plots."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

COST = "cost"  # stands for the units of cost, which depend on the scenario's weights

Setting = Callable[[str], Sequence[Any]]  # a scenario key's value in a run, or at each point


class Series(NamedTuple):
    """A dataset by slot and policy, which is the engine's column of that name."""

    name: str
    dtype: str = "i8"
    units: str = "1"
    later: bool = False  # added after the first release, so a file may lack it
    needs: str = ""  # as for any Dataset


class Measure(NamedTuple):
    """One number for a policy over a span of slots.

    `per` is what divides the total of its series: "slot", "request" (that arrived), "task" (that
    ended), "busy slot" (in which one ended), "second" or "run". Or it is "baseline" for a saving,
    "tail" for a percentile over the tasks that ended, "gap" for the share by which the cost exceeds
    that total, or "last" for the last slot's value. Without queues, every request ends in its slot.
    """

    key: str  # in summaries and CSV
    series: Series
    per: str
    label: str  # on a plot
    heading: str  # in the terminal, if any
    unit: str = ""  # in which people are shown it
    interval: bool = False  # whether a sweep's summary has KEY_low and KEY_high
    without: tuple[Series, ...] = ()  # the parts of its series that it leaves out
    percentile: int = 0  # of a tail

    @property
    def scale(self) -> float:
        return {"%": 100, "Mbit/s": 1e-6}.get(self.unit, 1)


_ENERGY = Series("energy", "f8", "J")
_COST = Series("cost", "f8", COST, later=True)
_DELAY = Series("delay", "f8", "s", later=True)
_FETCHED = Series("fetched_bytes", units="byte")
_LOAD = Series("server_load", "f8", later=True)
_PEAK_LOAD = Series("peak_server_load", "f8", later=True, needs="cells")
_FAIRNESS = Series("fairness", "f8", later=True)
_USER_FAIRNESS = Series("user_fairness", "f8", later=True, needs="user totals")
_BOUND = Series("cost_bound", "f8", COST, later=True, needs="bound")
_LOOSE = Series("loose_bound", "i1", later=True, needs="bound")
_OFFLOADED = Series("offloaded")
_FORWARDED = Series("forwarded", later=True)
_IN_CLOUD = Series("in_cloud", later=True)
_UNDER_WAY = Series("under_way", later=True, needs="queues")
RESOURCES = {"phone": "on phones' CPUs", "radio": "on the uplink", "server": "at servers"}
BOUNDS = frozenset({_BOUND.name, _LOOSE.name})  # the series that only the solver `optimal` gives

# By the name that `plot --y` takes, in the order of the terminal's columns.
MEASURES = {
    "cost": Measure("mean_cost", _COST, "slot", "Mean cost per slot", "cost", COST, True),
    "energy": Measure(
        "mean_energy_j", _ENERGY, "slot", "Mean energy per slot", "energy", "J", True
    ),
    "cost_per_task": Measure(
        "cost_per_task", _COST, "task", "Cost per task", "cost\na task", COST, True
    ),
    "energy_per_task": Measure(
        "energy_per_task_j", _ENERGY, "task", "Energy per task", "energy\na task", "J", True
    ),
    "saving": Measure(
        "saving", _COST, "baseline", "Saving against {baseline}", "saving", "%", True
    ),
    "gap": Measure("gap", _BOUND, "gap", "Cost above its lower bound", "certified gap", "%", True),
    "cost_bound": Measure(
        "mean_cost_bound", _BOUND, "slot", "Mean lower bound on cost per slot", "", COST, True
    ),
    "drop_rate": Measure(
        "drop_rate",
        Series("dropped", later=True, needs="queues"),
        "task",
        "Tasks dropped",
        "drop rate",
        "%",
        True,
    ),
    "delay": Measure("mean_delay_s", _DELAY, "task", "Mean delay", "delay", "s", True),
    **{
        f"p{n}_delay": Measure(
            f"p{n}_delay_s", _DELAY, "tail", f"Delay, {n}th percentile", f"p{n}", "s", True, (), n
        )
        for n in (95, 99)
    },
    "backlog": Measure(
        "mean_backlog", _UNDER_WAY, "slot", "Mean tasks under way", "backlog", "", True
    ),
    **{
        f"{name}_backlog": Measure(
            f"mean_{name}_backlog",
            Series(f"{name}_backlog", later=True, needs="queues"),
            "slot",
            f"Mean tasks {where}",
            "",
        )
        for name, where in RESOURCES.items()
    },
    "under_way_at_end": Measure(
        "under_way_at_end", _UNDER_WAY, "last", "Tasks under way at the end", "under\nway\nat end"
    ),
    "hit_rate": Measure("hit_rate", Series("hits"), "request", "Hit rate", "hit rate", "%"),
    "offloaded_share": Measure(
        "offloaded_share", _OFFLOADED, "request", "Requests offloaded", "offloaded", "%"
    ),
    "own_site_share": Measure(
        "own_site_share",
        _OFFLOADED,
        "request",
        "Requests run at own site",
        "own site",
        "%",
        without=(_FORWARDED, _IN_CLOUD),
    ),
    "forwarded_share": Measure(
        "forwarded_share", _FORWARDED, "request", "Requests forwarded", "forwarded", "%"
    ),
    "cloud_share": Measure(
        "cloud_share", _IN_CLOUD, "request", "Requests run in the cloud", "in cloud", "%"
    ),
    "late": Measure("late", Series("late"), "run", "Late tasks in a run", "late tasks"),
    "rejected": Measure(
        "rejected", Series("rejected", later=True), "run", "Rejected uploads in a run", "rejected"
    ),
    "fetched_bytes": Measure(
        "mean_fetched_bytes", _FETCHED, "slot", "Mean bytes fetched per slot", ""
    ),
    "backhaul": Measure(
        "mean_backhaul_bps", _FETCHED, "second", "Backhaul traffic", "backhaul", "Mbit/s"
    ),
    "server_load": Measure("mean_server_load", _LOAD, "slot", "Server load", "server load", "%"),
    "peak_server_load": Measure(
        "mean_peak_server_load", _PEAK_LOAD, "slot", "Busiest server's load", "busiest server", "%"
    ),
    "fairness": Measure(
        "mean_fairness", _FAIRNESS, "busy slot", "Jain's index of cost in a slot", "fairness"
    ),
    "user_fairness": Measure(
        "user_fairness",
        _USER_FAIRNESS,
        "last",
        "Jain's index of cost since slot 0",
        "whole-run fairness",
    ),
}
_FINISHED = Series("finished", later=True, needs="queues")
_SERIES = (*(each.series for each in MEASURES.values()), Series("moves"), _LOOSE, _FINISHED)
# The released series are in the order of their columns in a CSV file.
BY_POLICY = {
    series.name: series
    for series in sorted(_SERIES, key=lambda s: (s.later, s is _FETCHED, s.name in BOUNDS))
}
# The columns added since the second release end a CSV file, in this order. Append any new one.
LAST_COLUMNS = (
    *("peak_server_load", "mean_peak_server_load"),
    *("forwarded", "in_cloud", "own_site_share", "forwarded_share", "cloud_share"),
    *("user_fairness", "gap_low", "gap_high"),
    *("finished", "dropped", "under_way", *(f"{name}_backlog" for name in RESOURCES)),
    *(
        key + end
        for key in (
            "cost_per_task",
            "energy_per_task_j",
            "p99_delay_s",
            "drop_rate",
            "mean_backlog",
        )
        for end in ("", "_low", "_high")
    ),
    *(*(f"mean_{name}_backlog" for name in RESOURCES), "under_way_at_end"),
)


def resolved(units: str, setting: Setting) -> str:
    """Cost is in joules while only energy counts, and otherwise has no unit."""
    if units != COST:
        return units
    weights = {*setting("energy_weight")}, {*setting("delay_weight")}
    charges_drops = any(setting("queues")) and any(setting("drop_cost"))
    return "J" if weights == ({1}, {0}) and not charges_drops else "1"
