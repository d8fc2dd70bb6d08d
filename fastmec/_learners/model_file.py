"""A trained learner as plain arrays, and the HDF5 file that holds them.

Attributes:
    format, format_version, fastmec_version: "fastmec.model", 1, and the version that wrote it.
    learner, users, tasks, groups, hidden: the network's shape. `users` is of an average cell, and
        `groups` counts the users' separate sets of weights.
    sees_cache: true if layer 0 also takes the cache and what is loading; absent means false.
    cache_size, knapsack_budget, scenario: of the training run; `scenario` is JSON.

The group `weights`:
    coding: (task + 1, user), where row 0 is idle; (task) when shared; (task, group) for `ddqn`,
        with `coding_bias`.
    weight_N, bias_N: layer N from 0, as (outputs, inputs) and (outputs).
    recency: `scaa-plus` only, which stores all weights as logarithms and has a bias in its last
        layer only.

The group `library`:
    software_bytes, names_sha256: the tasks' sizes, and a hash of their names.
    cost_weights: the energy and delay weights, unless they are 1 and 0.
    local_energy, worth, worth_line: `scaa-plus` only. The local cost by task, the saving for one
        request, and the fitted line's slope and intercept.
    plan_link, plan_prices, plan_requests: `scaa-plus`, where loading mattered. The first has bytes
        a slot, the cache period and the slots trained. The second has the fetch price, the horizon
        (0 for `static`'s values), the margin and the price of holding a cached byte. The third has
        the requests by task.
"""

import io
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from fastmec._errors import InputError
from fastmec._learners.layout import LEARNERS, LearnerLayout
from fastmec._storage import files, hdf5
from fastmec._version import VERSION

FORMAT, FORMAT_VERSION = "fastmec.model", 1


@dataclass(frozen=True)
class Trained:
    layout: LearnerLayout
    cache_size: int
    knapsack_budget: int
    scenario: str  # JSON; a record for people, which nothing reads
    weights: dict[str, np.ndarray]
    library: dict[str, np.ndarray]  # of the tasks that it was trained on


def library_shapes(layout: LearnerLayout, stored: Container[str]) -> dict[str, tuple[int, ...]]:
    by_task = (layout.tasks,)
    shapes = {"software_bytes": by_task, "names_sha256": (32,)}
    if layout.learner == "scaa-plus":
        shapes |= {"local_energy": by_task, "worth": by_task, "worth_line": (2,)}
        if "plan_link" in stored:  # it was trained where loading mattered
            shapes |= {"plan_link": (3,), "plan_prices": (4,), "plan_requests": by_task}
    if "cost_weights" in stored:
        shapes["cost_weights"] = (2,)
    return dict(shapes)


def write(trained: Trained, path: Path, force: bool) -> None:
    image = io.BytesIO()  # built in memory, as HDF5 copes badly with a failed write
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            trained.layout._asdict(),
            hidden=np.array(trained.layout.hidden, np.int64),
            format=FORMAT,
            format_version=FORMAT_VERSION,
            fastmec_version=VERSION,
            cache_size=trained.cache_size,
            knapsack_budget=trained.knapsack_budget,
            scenario=trained.scenario,
        )
        for group, arrays in ("weights", trained.weights), ("library", trained.library):
            for name, array in arrays.items():
                file.create_dataset(f"{group}/{name}", data=array, fletcher32=True)
    with files.new_file(path, force) as out:
        out.write(image.getbuffer())


def read(path: Path) -> Trained:
    with hdf5.reading(path) as file:
        hdf5.check_format(file, FORMAT, FORMAT_VERSION)
        learner = str(file.attrs["learner"])
        if learner not in LEARNERS:
            raise InputError(f"{path} holds the unknown learner {learner!r}: upgrade fastmec")
        users, tasks, groups, cache_size, budget = (
            _whole(path, name, file.attrs[name])
            for name in ("users", "tasks", "groups", "cache_size", "knapsack_budget")
        )
        hidden = tuple(_whole(path, "hidden", width) for width in np.ravel(file.attrs["hidden"]))
        if min(users, tasks, groups, *hidden) < 1:
            raise InputError(f"{path} is damaged: its network has a size of 0")
        sees_cache = learner != "scaa-plus" and bool(file.attrs.get("sees_cache", False))
        layout = LearnerLayout(learner, users, tasks, groups, hidden, sees_cache)
        weights = _arrays(path, file["weights"], layout.shapes())
        library = _arrays(path, file["library"], library_shapes(layout, file["library"]))
        sizes = library["software_bytes"]
        if sizes.dtype != np.int64 or (sizes < 0).any():
            raise InputError(f"{path} is damaged: software_bytes must be whole and not negative")
        if "plan_link" in library:
            (rate, *lengths), (price, horizon, *others) = (
                library["plan_link"],
                library["plan_prices"],
            )
            if min(rate, price, horizon, *others) < 0 or min(lengths) < 1 or 0 < horizon < 1:
                raise InputError(f"{path} is damaged: its plan for loading is out of range")
        return Trained(layout, cache_size, budget, str(file.attrs["scenario"]), weights, library)


def _whole(path: Path, name: str, value: object) -> int:
    if not isinstance(value, np.signedinteger) or value < 0:
        raise InputError(f"{path} is damaged: {name} is {value!s:.40}, not a whole number")
    return int(value)


def _arrays(
    path: Path, group: h5py.Group, shapes: dict[str, tuple[int, ...]]
) -> dict[str, np.ndarray]:
    arrays = {}
    for name, shape in shapes.items():
        dataset = group[name]
        if getattr(dataset, "shape", None) != shape or dataset.dtype.kind not in "fiu":
            raise InputError(f"{path} is damaged: {name} should be numbers of shape {shape}")
        arrays[name] = dataset[()]
        if not np.isfinite(arrays[name]).all():
            raise InputError(f"{path} is damaged: {name} has values that are not finite")
    return arrays
