"""What the environments share: how their arguments become a job, and their picture."""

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


def make_job(
    scenario: Any,
    policy: Any,
    same_tasks: bool,
    overrides: dict[str, Any],
    many_cells: bool = False,
) -> "Job":
    from fastmec._engine.job import prepare
    from fastmec._scenario.load import load_scenario
    from fastmec._world.population import make_tasks

    if not isinstance(same_tasks, bool | np.bool_):
        raise InputError(f"same_tasks: expected True or False, not {same_tasks!r:.60}")
    solver = overrides.pop("solver") if hasattr(overrides.get("solver"), "solve") else None
    job = prepare(load_scenario(scenario, **overrides), [policy], solver=solver)
    if job.scenario.cells > 1 and not many_cells:
        raise InputError("cells: this environment is of one cell; fastmec.pettingzoo has many")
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
