"""Axes such as `policy.epsilon`, which set a parameter of users' own policies or solvers."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from fastmec._engine.job import Job
from fastmec._errors import InputError, unknown
from fastmec._plugins import Recipe, Tuned, is_parameter, names_a_file


def tuned(spec: Any, owner: str, point: Mapping[str, Any]) -> Any:
    """A user's policy or solver with the parameters of this point. Any other is left as it is."""
    prefix = f"{owner}."
    given = {key.removeprefix(prefix): v for key, v in point.items() if key.startswith(prefix)}
    spec = os.fspath(spec) if isinstance(spec, os.PathLike) else spec
    is_own = not isinstance(spec, str) or names_a_file(spec)
    return Tuned(spec, given) if given and is_own else spec


def as_stored(point: Mapping[str, Any]) -> dict[str, Any]:
    """The point's parameters, as they read back from a sweep's file."""
    stored = {}
    for key in filter(is_parameter, point):
        try:
            stored[key] = json.loads(json.dumps(point[key], allow_nan=False))
        except (TypeError, ValueError):
            raise InputError(
                f"{key}: a value must be a finite number, text, true, false, none or a list of "
                f"these, not {point[key]!r:.60}"
            ) from None
    return stored


def check_parameters(points: list[dict[str, Any]], jobs: list[Job]) -> None:
    """Each must be taken by some policy or solver, whose name it must not change."""
    for key in filter(is_parameter, points[0]):
        owner, _, name = key.partition(".")
        own = [recipe for job in jobs for recipe in _recipes(job, owner) if recipe.own]
        if not own:
            raise InputError(f"{key} is a parameter of your own {owner}, and this sweep has none")
        if name not in (known := dict.fromkeys(p for each in own for p in each.parameters)):
            owners = " or ".join(dict.fromkeys(repr(each.name) for each in own))
            raise InputError(f"{key}: {unknown(f'parameter of {owners},', name, known)}")
        names: dict[int, list[str]] = {}  # by solver
        for point, job in zip(points, jobs, strict=True):
            now = [recipe.name for recipe in _recipes(job, owner)]
            if now != (first := names.setdefault(id(point.get("solver")), now)):
                raise InputError(
                    f"a {owner}'s `name` must not depend on a varied parameter, but "
                    f"{', '.join(first)} becomes {', '.join(now)}"
                )


def _recipes(job: Job, owner: str) -> Iterable[Recipe]:
    return job.policies if owner == "policy" else [job.solver]
