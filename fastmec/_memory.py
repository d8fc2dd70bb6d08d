"""How much memory this process may still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_GROUPS = Path("/proc/self/cgroup")
_ALL_GROUPS = Path("/sys/fs/cgroup")


def memory_available() -> int:
    """By the machine, the process's own limits and its control groups, whichever is least."""
    return max(min([psutil.virtual_memory().available, *_within_limits(), *_group_caps()]), 0)


def _within_limits() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        used = psutil.Process().memory_info()
        for limit, taken in (resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.rss):
            if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield cap - taken


def _group_caps() -> Iterator[int]:
    """Of cgroup v1 and v2, which a machine may mix.

    Every group above the process counts: SLURM caps the job, and a container sees its own group
    as the root, whatever its name.
    """
    try:
        lines = _OWN_GROUPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers:
            root, cap = _ALL_GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, cap = _ALL_GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in group, *group.parents:
            with suppress(OSError, ValueError):  # no cap is no file, or "max"
                yield int((root / folder / cap).read_text())
