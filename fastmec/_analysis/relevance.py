"""Which measures matter for a scenario, and what a reader must be told beside them."""

from typing import Any

from fastmec._storage.measures import MEASURES, Measure, Setting, resolved

_UNHURRIED = (
    'With no delay_weight and local_speed "adaptive", every local task takes until it is due'
)
# Where one table cannot hold all columns, the earlier ones stay. A group stays or goes as one.
_BY_IMPORTANCE = (
    *("cost_per_task", "cost", "saving", "gap", "drop_rate", "late", "rejected", "energy"),
    *("delay", "p95_delay", "p99_delay", "energy_per_task"),
    ("own_site_share", "forwarded_share", "cloud_share"),
    *("hit_rate", "under_way_at_end", "backhaul", ("server_load", "peak_server_load")),
    "offloaded_share",
)


def unit_of(measure: Measure, setting: Setting) -> str:
    """Empty if it has none."""
    unit = resolved(measure.unit, setting)
    return "" if unit == "1" else unit


def axis_label(measure: Measure, setting: Setting, baseline: str = "") -> str:
    label, unit = measure.label.format(baseline=baseline), unit_of(measure, setting)
    if measure.per == "baseline" and not cost_is_energy(setting):
        label = label.replace("Saving", "Cost saved", 1)
    return f"{label} ({unit})" if unit else label


def saving_name(setting: Setting) -> str:
    """Beside energies, a plain "saving" would be taken for one of energy."""
    return "saving" if cost_is_energy(setting) else "cost saving"


def cost_is_energy(setting: Setting) -> bool:
    return unit_of(MEASURES["cost"], setting) == "J" and not any(setting("fetch_price"))


def delay_note(measure: Measure, setting: Setting) -> str:
    """What must be said wherever this measure is shown, if anything."""
    return _UNHURRIED if measure.series.name == "delay" and any(_unhurried(setting)) else ""


def columns(rows: list[dict[str, Any]], setting: Setting) -> tuple[list[Measure], list[Measure]]:
    """For a table of these rows: those that it must have, and the others that are known."""

    def largest(name: str) -> float:
        return float(max(row[MEASURES[name].key] or 0 for row in rows))

    shared = {*setting("server_sharing")} != {"none"}
    city = _known(rows, MEASURES["peak_server_load"])
    tails = {row["p95_delay_s"] for row in rows} - {None}
    always_the_slot = delay_note(MEASURES["delay"], setting) and tails <= {*setting("slot_length")}
    forwards = city and any(setting("forward_to"))
    cloud = "cloud" in setting("on_miss") and _known(rows, MEASURES["cloud_share"])
    queues, only_queues = any(setting("queues")), all(setting("queues"))
    matters = {
        "cost": not only_queues and not cost_is_energy(setting),
        "energy": not only_queues,
        "cost_per_task": only_queues and not cost_is_energy(setting),
        "energy_per_task": only_queues,
        **dict.fromkeys(("drop_rate", "p99_delay", "backlog", "under_way_at_end"), queues),
        "saving": _known(rows, MEASURES["saving"]),
        "gap": _known(rows, MEASURES["gap"]),
        "p95_delay": not always_the_slot,
        "offloaded_share": forwards or cloud,
        "own_site_share": forwards or cloud,
        "forwarded_share": forwards,
        "cloud_share": cloud,
        "late": largest("late") > 0,
        "rejected": largest("rejected") > 0,
        "backhaul": any(setting("backhaul_rate")) or any(setting("fetch_price")),
        "server_load": city or shared or largest("server_load") > 1,
        "peak_server_load": city,
        "fairness": False,
        "user_fairness": False,
    }
    needed = [m for name, m in MEASURES.items() if m.heading and matters.get(name, True)]
    spare = ["offloaded_share", "backhaul", "server_load", "fairness", "p95_delay", "late"]
    spare += ["user_fairness", "cost", "energy"] if only_queues else ["user_fairness"]
    return needed, [MEASURES[n] for n in spare if not matters[n] and _known(rows, MEASURES[n])]


def by_importance(rows: list[dict[str, Any]], setting: Setting) -> list[list[Measure]]:
    """The groups of columns that say something about these rows. The first is what is minimised."""
    needed = {*columns(rows, setting)[0], MEASURES["offloaded_share"]}
    if all(_unhurried(setting)) and not any(setting("queues")):
        needed -= {MEASURES["delay"], MEASURES["p95_delay"]}  # They only count the local tasks.
    objective = next(each for each in MEASURES.values() if each in needed)
    # A gap of 0 does say something: the choices are optimal.
    telling = {m for m in needed if m.per == "gap" or any(row[m.key] for row in rows)} - {objective}
    groups = [[objective]]
    for names in _BY_IMPORTANCE:
        group = [MEASURES[name] for name in ([names] if isinstance(names, str) else names)]
        if telling.intersection(group):
            groups.append([each for each in group if each in needed])
    # A sweep keeps its saving in place, as that is its one paired test.
    if all(setting("queues")) and "seeds" not in rows[0]:
        groups.sort(key=lambda group: group == [MEASURES["saving"]])
    return groups


def _unhurried(setting: Setting) -> list[bool]:
    """By point."""
    points = zip(setting("delay_weight"), setting("local_speed"), strict=True)
    return [point == (0, "adaptive") for point in points]


def _known(rows: list[dict[str, Any]], measure: Measure) -> bool:
    return any(row[measure.key] is not None for row in rows)
