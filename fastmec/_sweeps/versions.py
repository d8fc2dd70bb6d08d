"""Whether a cluster's worker can do the runs of the machine that sends them."""

import functools
import platform
import sys
from importlib.metadata import PackageNotFoundError, version

from fastmec._version import VERSION

Versions = dict[str, str]

# Users' classes travel as bytecode, which crashes another Python, and jobs as fastmec's objects.
_MUST_MATCH = ("Python", "fastmec")
_LIBRARIES = ("cloudpickle", "numba", "numpy", "pydantic", "scipy", "torch")


@functools.cache
def versions_here() -> Versions:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"Python": python, "fastmec": VERSION} | {name: _release(name) for name in _LIBRARIES}


def refusal(senders: Versions) -> str | None:
    if difference := _difference(senders, _MUST_MATCH):
        return f"the Dask worker on {platform.node()} has {difference}"
    return None


def cautions(senders: Versions) -> tuple[str, ...]:
    difference = _difference(senders, _LIBRARIES)
    caution = f"a Dask worker has {difference}, so its runs may fail or differ from local ones"
    return (caution,) if difference else ()


def _difference(senders: Versions, names: tuple[str, ...]) -> str:
    here = versions_here()
    return " and ".join(
        f"{name} {here[name]} (the sweep has {senders.get(name)})"
        for name in names
        if here[name] != senders.get(name)
    )


def _release(library: str) -> str:
    """The first two numbers: patches and builds, such as torch's for the CPU, may differ."""
    try:
        return ".".join(version(library).split(".")[:2])
    except PackageNotFoundError:
        return "missing"
