"""What made a result: versions, machine and input files."""

import os
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from fastmec._storage.revisions import REVISIONS
from fastmec._version import VERSION


def provenance(input_hashes: dict[str, str]) -> dict[str, Any]:
    return {
        "created": datetime.now(UTC).isoformat(),
        "versions": {"fastmec": VERSION, "python": platform.python_version(), **_libraries()},
        "method_revisions": dict(REVISIONS),
        "machine": {"platform": platform.platform(), "cores": os.cpu_count()},
        "input_sha256": input_hashes,
    }


@cache
def _libraries() -> dict[str, str]:
    """Finding these out takes as long as a small run."""
    return {name: version(name) for name in ("numpy", "numba", "h5py", "torch")}
