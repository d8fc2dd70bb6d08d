"""Why hardly anyone offloads in a run, and what to change."""

import numpy as np

from fastmec._analysis.run_data import RunData

_FEW = 0.01  # of the requests, under the policy with which most offload


def few_offloads_caution(run: RunData) -> str:
    """Empty where nobody offloads at all, which `idle_cache_note` explains."""
    requests, offloaded = run["active"].sum(), run["offloaded"].sum(axis=0)
    if run.policies == ("none",) or not 0 < offloaded.max(initial=0) < _FEW * requests:
        return ""
    best = int(offloaded.argmax())
    share = f"{100 * offloaded[best] / requests:.2g}%"
    return f"hardly anyone can offload, at most {share} of the requests: {_cause(run, best)}"


def _cause(run: RunData, policy: int) -> str:
    scenario, busiest = run.scenario, run["offloaded"][:, policy].max()
    in_a_cell = np.mean(run["active"]) / scenario.cells
    if run["hits"][:, policy].sum() < 2 * run["offloaded"][:, policy].sum():
        return (
            "few find their software cached. Raise cache_size or backhaul_rate, lower tasks, or "
            'set on_miss = "cloud"'
        )
    if scenario.channels < 5 * _FEW * in_a_cell:
        cells = max(round(scenario.users / 20), 2)
        return (
            f"{in_a_cell:,.0f} requests a cell compete for {scenario.channels:,} channels, each of "
            f"which carries only one or two uploads (here up to {busiest:,} in all). Spread the "
            f"users over more cells, as with cells = {cells}, or raise channels and bandwidth"
        )
    if scenario.server_sharing != "none" and run["server_load"][:, policy].max() > 0.5:
        return "the shared server is full. Raise server_cpu or slot_length"
    return (
        "for most, an upload would be late or cost more than computing locally. Raise bandwidth or "
        "slot_length, or lower cell_size or input_size"
    )
