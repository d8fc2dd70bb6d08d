"""The built-in policies, by name. Loads neither Numba nor torch until one is made."""

from typing import Any, NamedTuple

from fastmec._plugins import built_in
from fastmec._scenario.model import Scenario


class PolicyEntry(NamedTuple):
    home: str  # module:class, under fastmec
    summary: str
    cell_bytes: int = 32  # of memory, for each task in each cell of a network
    knows_savings: bool = False  # whether it works out what each task saves
    counts_chain: bool = False  # whether it counts what follows each request
    forwarding_bytes: int = 0  # besides `cell_bytes`, where sites forward


BUILT_IN = {
    "none": PolicyEntry("_policies.classic:Empty", "an empty cache: the paper's MEC offloading", 0),
    "lru": PolicyEntry("_policies.classic:Lru", "evicts the least recently used", 4),
    "lfu": PolicyEntry("_policies.classic:Lfu", "evicts the least often used"),
    "fifo": PolicyEntry("_policies.classic:Fifo", "evicts the oldest", 4),
    "lmp": PolicyEntry(
        "_policies.lmp:Lmp", "local most popular: the likeliest next requests", 0, counts_chain=True
    ),
    "gdsf": PolicyEntry(
        "_policies.cost_aware:Gdsf",
        "evicts the least saving for its size, with ageing",
        40,
        knows_savings=True,
    ),
    "static": PolicyEntry(
        "_policies.cost_aware:Static", "what would have saved most so far", knows_savings=True
    ),
    "femto": PolicyEntry(
        "_policies.cost_aware:Femto",
        "static's values, placed greedily across neighbours",
        52,
        knows_savings=True,
    ),
    "random": PolicyEntry(
        "_policies.random_cache:RandomCache", "tasks at random, anew each slot", 8
    ),
    "scaa-ddqn": PolicyEntry("_learners.ddqn:ScaaDdqn", "the paper's double deep Q-network"),
    "ddqn": PolicyEntry("_learners.ddqn:Ddqn", "the paper's ablation, without state coding"),
    "scaa-plus": PolicyEntry(
        "_learners.scaa_plus:ScaaPlus", "the paper's network, trained by task"
    ),
    "forecast": PolicyEntry(
        "_policies.forecast:Forecast",
        "packs the cost that it expects to save",
        64,
        knows_savings=True,
        counts_chain=True,
        forwarding_bytes=72,
    ),
    "genie": PolicyEntry(
        "_policies.forecast:Genie",
        "forecast, given the true request chain",
        knows_savings=True,
        forwarding_bytes=72,
    ),
    "clairvoyant": PolicyEntry(
        "_policies.forecast:Clairvoyant", "sees the next slot", knows_savings=True
    ),
}
OWN = PolicyEntry("", "a user's policy")
# The first release's. Users' policies may have any other name, so that a new built-in breaks none.
RESERVED = [name for name in BUILT_IN if name not in ("gdsf", "static", "femto")]
DEFAULT_POLICIES = ("none", "lru", "lfu", "fifo", "lmp", "scaa-ddqn", "scaa-plus", "forecast")
_DEFAULT_WITH_QUEUES = ("none", "lru", "lfu", "gdsf", "static", "femto", "forecast")
REFERENCES = ("genie", "clairvoyant")  # they know what no server could


def default_policies(scenario: Scenario) -> tuple[str, ...]:
    if not scenario.queues:
        return DEFAULT_POLICIES
    has_software = scenario.software_size[1] or scenario.task_table.file is not None
    return _DEFAULT_WITH_QUEUES if has_software or scenario.trace.software_size else ("none",)


def make_built_in(name: str) -> Any:
    return built_in(BUILT_IN[name].home)()
