"""Revisions of what may change a run's figures: our own methods, and corrected rules."""

from collections.abc import Iterable
from typing import Any

# Rules that were corrected. Each bears on every policy of the runs that it applies to.
LATE_LOCAL_ENERGY = "the energy of a late local task"
SITE_OF_A_POLICY = "what a policy is told of its site"
BARE_SITE = "how a site table's server_cpu of 0 is read"  # It was skipped as a bad value.
CORRECTIONS = LATE_LOCAL_ENERGY, SITE_OF_A_POLICY, BARE_SITE
# A result keeps the revision of this that it began with, since its users and slots rest on it.
READING = "how input files are read"

# Raise a number with any change to what that method decides. Files without them had 1 throughout.
REVISIONS = {
    "exchange": 2,
    "optimal": 1,  # starts from exchange, and so changes with it
    "dispatcher cooperative": 1,
    "forecast": 1,
    "genie": 1,
    "clairvoyant": 1,
    "scaa-ddqn": 2,
    "ddqn": 2,
    "scaa-plus": 2,
    READING: 2,
    **dict.fromkeys(CORRECTIONS, 2),
}


def revised_since(provenance: dict[str, Any], methods: Iterable[str]) -> list[str]:
    """Those of these methods and rules that had another revision when a result was begun."""
    then, used = provenance.get("method_revisions", {}), set(methods)
    return [name for name, now in REVISIONS.items() if name in used and then.get(name, 1) != now]


def read_as_released(provenance: dict[str, Any]) -> bool:
    """Whether a result began before some misread files were read right."""
    return bool(revised_since(provenance, [READING]))
