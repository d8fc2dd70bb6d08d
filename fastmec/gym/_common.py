"""What the environments share: how their arguments become a job, and their picture."""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded

from fastmec._errors import InputError, unknown

if TYPE_CHECKING:
    from fastmec._engine.job import Job

RENDER_MODES = ("rgb_array",)
_FRAME_HEIGHT, _FRAME_WIDTH = 256, 512
_WHITE, _GREY, _PALE_BLUE, _BLUE = (255, 255, 255), (130, 130, 130), (214, 232, 245), (0, 114, 178)


def check_choices(render_mode: Any, action: Any = "cache", observation: Any = "counts") -> None:
    for kind, given, valid in (
        ("action", action, ("cache", "scores")),
        ("observation", observation, ("requests", "counts")),
    ):
        if given not in valid:
            raise unknown(kind, str(given), valid)
    if render_mode not in (None, *RENDER_MODES):
        raise unknown("render_mode", str(render_mode), RENDER_MODES)


def check_under_way(steps_left: int) -> None:
    if not steps_left:
        raise ResetNeeded("no episode is under way: call reset()")


def _check_switch(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected True or False, not {value!r:.60}")


def check_agent_settings(continuous: Any, penalty: Any) -> None:
    _check_switch("continuous", continuous)
    if not (isinstance(penalty, numbers.Real) and 0 <= float(penalty) < np.inf):
        raise InputError(f"penalty: expected a finite cost of 0 or more, not {penalty!r:.60}")


def make_job(scenario: Any, policy: Any, same_tasks: bool, overrides: dict[str, Any]) -> "Job":
    """A `policy` of None is "lmp", or "none" where there is no software to cache."""
    from fastmec._engine.job import prepare
    from fastmec._policies.registry import default_policies
    from fastmec._scenario.load import load_scenario
    from fastmec._world.population import make_tasks

    _check_switch("same_tasks", same_tasks)
    is_own = any(hasattr(overrides.get("solver"), method) for method in ("solve", "dispatch"))
    solver = overrides.pop("solver") if is_own else None
    scenario = load_scenario(scenario, **overrides)
    if policy is None:
        policy = "none" if default_policies(scenario) == ("none",) else "lmp"
    job = prepare(scenario, [policy], solver=solver)
    if not same_tasks:
        return job
    library = make_tasks(job.scenario, job.inputs)  # as if from a task table, which no seed changes
    return replace(job, inputs=replace(job.inputs, **library._asdict()))


def bar_chart(render_mode: str | None, shown: tuple[np.ndarray, np.ndarray] | None) -> Any:
    """An RGB frame with a bar for each value, scaled to the tallest, and blue where marked."""
    if render_mode is None:
        return None
    if shown is None:
        raise ResetNeeded("there is nothing to draw yet: call reset()")
    values, blue = shown
    firsts = np.arange(_FRAME_WIDTH) * len(values) // _FRAME_WIDTH  # by column
    heights = np.maximum.reduceat(values, firsts) / (values.max() or 1) * _FRAME_HEIGHT
    in_bar = np.arange(_FRAME_HEIGHT)[::-1, None] < heights
    marked = np.logical_or.reduceat(blue, firsts)
    return np.array([_WHITE, _GREY, _PALE_BLUE, _BLUE], np.uint8)[2 * marked + in_bar]
