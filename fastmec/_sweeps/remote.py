"""What a Dask worker does for a sweep, which is known to it by a token."""

import functools
import platform
import sys
from importlib.metadata import PackageNotFoundError, version

from fastmec._sweeps.processes import PackedRun, Processes, RunOutcome
from fastmec._version import VERSION

Versions = dict[str, str]

# Users' classes travel as bytecode, which crashes another Python, and jobs as fastmec's objects.
_MUST_MATCH = ("Python", "fastmec")
_LIBRARIES = ("cloudpickle", "numba", "numpy", "pydantic", "scipy", "torch")

_processes: dict[str, Processes] = {}  # by token


def run_remotely(
    token: str, senders: Versions, job: bytes, inputs: bytes, seed: int
) -> RunOutcome | str:
    """The run's outcome, or why this worker can do none. Workers may join at any time."""
    if difference := _difference(senders, _MUST_MATCH):
        return f"the Dask worker on {platform.node()} has {difference}"
    outcome = _processes.setdefault(token, Processes()).run(PackedRun(job, inputs, seed))
    if difference := _difference(senders, _LIBRARIES):
        caution = f"a Dask worker has {difference}, so its runs may fail or differ from local ones"
        return outcome._replace(warnings=(caution, *outcome.warnings))
    return outcome


def release(token: str) -> None:
    """End the sweep's processes. Its entry stays, to turn away runs already on their way."""
    _processes.setdefault(token, Processes()).close()


@functools.cache
def versions_here() -> Versions:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    libraries = {name: _minor_version(name) for name in _LIBRARIES}
    return {"Python": python, "fastmec": VERSION, **libraries}


def _difference(senders: Versions, names: tuple[str, ...]) -> str:
    here = versions_here()
    return " and ".join(
        f"{name} {here[name]} (the sweep has {senders.get(name)})"
        for name in names
        if here[name] != senders.get(name)
    )


def _minor_version(library: str) -> str:
    """The first two numbers: patches and builds, such as torch's for the CPU, may differ."""
    try:
        return ".".join(version(library).split(".")[:2])
    except PackageNotFoundError:
        return "missing"
