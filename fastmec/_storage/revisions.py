"""Revisions of fastmec's own methods, which may improve between versions and so change figures."""

from collections.abc import Iterable
from typing import Any

# Raise a number with any change to what that method decides. Files without them had 1 throughout.
REVISIONS = {
    "exchange": 2,
    "optimal": 1,  # starts from exchange, and so changes with it
    "forecast": 1,
    "genie": 1,
    "clairvoyant": 1,
    "scaa-ddqn": 1,
    "ddqn": 1,
    "scaa-plus": 1,
}


def revised_since(provenance: dict[str, Any], built_in: Iterable[str]) -> list[str]:
    """Those of these built-in methods that had another revision when a result was begun."""
    then, used = provenance.get("method_revisions", {}), set(built_in)
    return [name for name, now in REVISIONS.items() if name in used and then.get(name, 1) != now]
