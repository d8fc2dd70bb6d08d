"""A run's closing table, and the same as JSON."""

from typing import TYPE_CHECKING

from fastmec._display import WIDTH

from .options import command_line
from .terminal import print_blocks, print_json, say

if TYPE_CHECKING:
    from fastmec._results.result import Result

_SHOWN_KEYS = "users", "tasks", "channels", "cells", "solver", "seed"


def print_summary(result: "Result", as_json: bool, from_slot: int | None = None) -> None:
    from fastmec._advice.caches import idle_cache_note
    from fastmec._advice.learning import has_learned
    from fastmec._analysis.cells import mean_handovers
    from fastmec._results.result import run_blocks

    if not as_json:
        print_blocks(run_blocks(result, WIDTH, from_slot))
        if result.scenario.cells > 1 and result.slots_done:
            say(f"Draw its map with: {command_line(['plot', str(result.path)], y='map')}")
        return
    scenario, half = result.scenario, result.slots_done // 2
    print_json(
        {
            "file": str(result.path),
            "slots": scenario.slots,
            "slots_done": result.slots_done,
            "complete": result.complete,
            **{key: getattr(scenario, key) for key in _SHOWN_KEYS},
            "input_rows": result.provenance.get("input_rows", {}),
            "from_slot": from_slot or 0,
            "mean_handovers": mean_handovers(result, from_slot or 0),
            "policies": result.summary(from_slot or 0),
            "after_learning": {"from_slot": half, "policies": result.summary(half)},
            "learned": has_learned(result),
        }
    )
    if note := idle_cache_note(result):
        say(note)
