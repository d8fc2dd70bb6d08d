"""A run's closing table, and the same as JSON."""

from typing import TYPE_CHECKING

from .terminal import out, print_json, say

if TYPE_CHECKING:
    from fastmec._analysis.result import Result

_SHOWN_KEYS = "users", "tasks", "channels", "solver", "seed"


def print_summary(result: "Result", as_json: bool, from_slot: int | None = None) -> None:
    """Over all slots and over the second half, by when learners have learned; or from a slot."""
    from fastmec._analysis.result import setting_of

    from .tables import print_notes, print_rows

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
    spans = {f"{'Slots' if first else 'Overall, slots'} {first}": overall} if done else {}
    if half and from_slot is None:
        spans[f"After learning, slots {half}"] = result.summary(half)
    for title, summary in spans.items():
        say(f"\n{title}-{done - 1}", "bold", out)
        print_rows([{"policy": name, **row} for name, row in summary.items()], setting_of(result))
    print_notes(list(overall.values()), setting_of(result))
