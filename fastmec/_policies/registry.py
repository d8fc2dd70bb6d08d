"""The built-in policies, by name. Loads neither Numba nor torch until one is made."""

from typing import Any, NamedTuple

from fastmec._plugins import built_in


class Entry(NamedTuple):
    home: str  # module:class, under fastmec
    summary: str


BUILT_IN = {
    "none": Entry("_policies.classic:Empty", "an empty cache: the paper's MEC offloading"),
    "lru": Entry("_policies.classic:Lru", "evicts the least recently used"),
    "lfu": Entry("_policies.classic:Lfu", "evicts the least often used"),
    "fifo": Entry("_policies.classic:Fifo", "evicts the oldest"),
    "lmp": Entry("_policies.lmp:Lmp", "local most popular: the likeliest next requests"),
    "gdsf": Entry("_policies.cost_aware:Gdsf", "evicts the least saving for its size, with ageing"),
    "static": Entry("_policies.cost_aware:Static", "what would have saved most so far"),
    "random": Entry("_policies.random_cache:RandomCache", "tasks at random, anew each slot"),
    "scaa-ddqn": Entry("_learners.ddqn:ScaaDdqn", "the paper's double deep Q-network"),
    "ddqn": Entry("_learners.ddqn:Ddqn", "the paper's ablation, without state coding"),
    "scaa-plus": Entry("_learners.scaa_plus:ScaaPlus", "the paper's network, trained by task"),
    "forecast": Entry("_policies.forecast:Forecast", "packs the cost that it expects to save"),
    "genie": Entry("_policies.forecast:Genie", "forecast, given the true request chain"),
    "clairvoyant": Entry("_policies.forecast:Clairvoyant", "sees the next slot"),
}
# The first release's. Users' policies may have any other name, so that a new built-in breaks none.
RESERVED = [
    "none",
    "lru",
    "lfu",
    "fifo",
    "lmp",
    "random",
    "scaa-ddqn",
    "ddqn",
    "scaa-plus",
    "forecast",
    "genie",
    "clairvoyant",
]
DEFAULT_POLICIES = ("none", "lru", "lfu", "fifo", "lmp", "scaa-ddqn", "scaa-plus", "forecast")
REFERENCES = ("genie", "clairvoyant")  # they know what no server could


def make_built_in(name: str) -> Any:
    return built_in(BUILT_IN[name].home)()
