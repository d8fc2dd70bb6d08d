"""A run's closing table, and the same as JSON."""

from typing import TYPE_CHECKING, Any

from .terminal import new_table, out, print_json, print_table, say

if TYPE_CHECKING:
    from fastmec._analysis.result import Result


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
                "users": scenario.users,
                "tasks": scenario.tasks,
                "channels": scenario.channels,
                "solver": scenario.solver,
                "seed": scenario.seed,
                "input_rows": result.provenance.get("input_rows", {}),
                "from_slot": first,
                "policies": overall,
                "after_learning": {"from_slot": half, "policies": result.summary(half)},
            }
        )
        return
    slots = (
        f"{done:,} slots" if result.complete else f"partial: {done:,} of {scenario.slots:,} slots"
    )
    say(
        f"{result.path}: {scenario.users:,} users, {scenario.tasks:,} tasks, {slots}; "
        f"solver {scenario.solver}, seed {scenario.seed}",
        console=out,
    )
    if done:
        _print_span(f"{'Slots' if first else 'Overall, slots'} {first}-{done - 1}", overall)
    if half and from_slot is None:
        _print_span(f"After learning, slots {half}-{done - 1}", result.summary(half))


def _print_span(title: str, summary: dict[str, dict[str, Any]]) -> None:
    from fastmec._analysis.labels import policy_text
    from fastmec._policies.registry import REFERENCES

    table = new_table("policy", "energy (J/slot)", "saving", "hit rate", "offloaded", "late tasks")
    for name, figures in summary.items():
        energy = figures["mean_energy_j"]
        shares = figures["saving"], figures["hit_rate"], figures["offloaded_share"]
        table.add_row(
            policy_text(name, REFERENCES),
            f"{energy:,.2f}" if 1 <= energy < 1e9 else f"{energy:.4g}",
            *("-" if share is None else f"{share:.1%}" for share in shares),
            f"{figures['late']:,}",
        )
    say(f"\n{title}", "bold", out)
    print_table(table)
