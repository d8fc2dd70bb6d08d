"""A run's closing table, and the same as JSON."""

import math
from typing import TYPE_CHECKING, Any

from .terminal import new_table, out, print_json, print_table, say

if TYPE_CHECKING:
    from fastmec._analysis.result import Result
    from fastmec._storage.measures import Measure

_SHOWN_KEYS = "users", "tasks", "channels", "solver", "seed"


def print_summary(result: "Result", as_json: bool, from_slot: int | None = None) -> None:
    """Over all slots and over the second half, by when learners have learned; or from a slot."""
    scenario, done = result.scenario, result.slots_done
    first, half = from_slot or 0, done // 2
    overall = result.summary(first)
    if as_json:
        print_json(
            {
                "file": str(result.path),
                "slots": scenario.slots,
                "slots_done": done,
                "complete": result.complete,
                **{key: getattr(scenario, key) for key in _SHOWN_KEYS},
                "input_rows": result.provenance.get("input_rows", {}),
                "from_slot": first,
                "policies": overall,
                "after_learning": {"from_slot": half, "policies": result.summary(half)},
            }
        )
        return
    partial = "" if result.complete else f"partial: {done:,} of "
    say(
        f"{result.path}: {scenario.users:,} users, {scenario.tasks:,} tasks, {partial}"
        f"{scenario.slots:,} slots; solver {scenario.solver}, seed {scenario.seed}",
        console=out,
    )
    spans = {"Slots" if first else "Overall, slots": first} if done else {}
    spans |= {"After learning, slots": half} if half and from_slot is None else {}
    for title, start in spans.items():
        say(f"\n{title} {start}-{done - 1}", "bold", out)
        rows = [{"policy": name, **row} for name, row in result.summary(start).items()]
        print_rows(rows, {}, len(rows))


def print_rows(rows: list[dict[str, Any]], units: dict[str, str], policies: int) -> None:
    """A run's summary or a sweep's, whose varied keys have these `units`."""
    from fastmec._analysis.labels import policy_text, value_text
    from fastmec._storage.measures import MEASURES

    counts = ["seeds"] if "seeds" in rows[0] else []
    headings = [
        each.heading + " (%)" * (each.scale == 100 and f"{each.key}_high" in rows[0])
        for each in MEASURES.values()
    ]
    table = new_table(*units, "policy", *counts, *headings, left=len(units) + 1)
    for number, row in enumerate(rows):
        opens, closes = number % policies == 0, (number + 1) % policies == 0
        table.add_row(
            *(value_text(row[key], unit) * opens for key, unit in units.items()),
            policy_text(row["policy"], [row["policy"]] * row["reference"]),
            *(str(row[key]) for key in counts),
            *(_figure(row, each) for each in MEASURES.values()),
            end_section=closes and policies > 1,
        )
    print_table(table)


def _figure(row: dict[str, Any], measure: "Measure") -> str:
    mean, high, scale = row[measure.key], f"{measure.key}_high", measure.scale
    if mean is None or measure.per == "run":
        return "-" if mean is None else f"{math.ceil(mean):,}"
    if scale == 100 and high not in row:
        return f"{mean:.1%}"
    form = "z.1f" if scale == 100 else ",.2f" if 1 <= mean < 1e9 else f".{3 if high in row else 4}g"
    half = "" if row.get(high) is None else f" ± {scale * (row[high] - mean):{form}}"
    return f"{scale * mean:{form}}{half}"
