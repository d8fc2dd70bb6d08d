"""Which measures matter for a scenario, and what a reader must be told beside them."""

from typing import Any

from fastmec._storage.measures import MEASURES, Measure, Setting, resolved

_UNHURRIED = (
    'With no delay_weight and local_speed "adaptive", every local task takes until it is due'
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
    points = zip(setting("delay_weight"), setting("local_speed"), strict=True)
    return _UNHURRIED if measure.series.name == "delay" and (0, "adaptive") in points else ""


def columns(rows: list[dict[str, Any]], setting: Setting) -> tuple[list[Measure], list[Measure]]:
    """For a table of these rows: those that it must have, and those to add while there is room."""

    def largest(name: str) -> float:
        return float(max(row[MEASURES[name].key] or 0 for row in rows))

    shared = {*setting("server_sharing")} != {"none"}
    city = _known(rows, MEASURES["peak_server_load"])
    tails = {row["p95_delay_s"] for row in rows} - {None}
    always_the_slot = delay_note(MEASURES["delay"], setting) and tails <= {*setting("slot_length")}
    forwards = city and any(setting("forward_to"))
    cloud = "cloud" in setting("on_miss") and _known(rows, MEASURES["cloud_share"])
    matters = {
        **dict.fromkeys(
            ("cost_per_task", "energy_per_task", "drop_rate", "p99_delay", "backlog"),
            any(setting("queues")),
        ),
        "cost": not cost_is_energy(setting),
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
    spare += ["user_fairness"]
    return needed, [MEASURES[n] for n in spare if not matters[n] and _known(rows, MEASURES[n])]


def _known(rows: list[dict[str, Any]], measure: Measure) -> bool:
    return any(row[measure.key] is not None for row in rows)
