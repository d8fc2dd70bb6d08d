"""Drives a simulation to its end, into memory or into a file."""

import time
from contextlib import suppress

import numpy as np

from fastmec._engine.progress import Progress
from fastmec._engine.simulation import Simulation
from fastmec._engine.workers import Workers
from fastmec._errors import BacklogTooLarge, Interrupted, RunError
from fastmec._results.result import Result
from fastmec._storage.layout import Header, joined_rows
from fastmec._storage.provenance import provenance
from fastmec._storage.run_writer import RunWriter

CHECKPOINT_SECONDS = 10.0


def describe(simulation: Simulation, record: str) -> Header:
    job, world = simulation.system.job, simulation.system.world
    scenario, inputs = job.scenario, job.inputs
    fixed = {
        "policy": np.array(job.policy_names, object),
        "task": _labels(inputs.task_names, scenario.tasks),
        "task_input_bytes": world.tasks.input_bytes.astype(np.int64),
        "task_software_bytes": simulation.system.software_bytes,
        "task_cycles": world.tasks.cycles,
        "task_deadline": world.tasks.deadline,
    }
    if learners := [each.policy.name for each in simulation.steppers if each.policy.learns]:
        fixed["learner"] = np.array(learners, object)
    if record == "users" or inputs.user_names:
        fixed["user"] = _labels(inputs.user_names, scenario.users)
    if record == "users":
        fixed["user_tx_power"] = np.broadcast_to(world.users.tx_power, scenario.users)
        fixed["user_device_cpu"] = np.broadcast_to(world.users.device_cpu, scenario.users)
    if scenario.cells > 1:
        sites = world.sites
        fixed |= {
            "cell": _labels(sites.names, scenario.cells),
            "site_x": sites.x,
            "site_y": sites.y,
        }
        fixed |= {f"cell_{key}": getattr(sites, key) for key in sites._fields[3:6]}
        if sites.neighbours.size:
            fixed["neighbour"] = np.arange(sites.neighbours.shape[1])
            fixed["cell_neighbours"] = sites.neighbours
        if record == "users":
            fixed["heard"] = np.arange(world.radio.heard)
    built_in = [recipe.name for recipe in job.policies if not recipe.own]
    about = {"input_rows": inputs.counts, "built_in_policies": built_in}
    return Header(scenario, provenance(job.hashes) | about, record, fixed, simulation.absent)


def into_memory(
    simulation: Simulation, header: Header, workers: Workers, progress: Progress
) -> Result:
    blocks = []
    try:
        for rows in simulation.advance(header.scenario.slots):
            blocks.append(rows)
            progress(simulation.slot, header.scenario.slots)
            if workers.stop.requested:
                raise Interrupted
    except BacklogTooLarge as error:
        raise _stopped(error, simulation, "only a run into a file") from None
    arrays = joined_rows(blocks)
    # A user's object may change its arrays later. Ours end here, and in a city they are large.
    ours = tuple(
        f"{n}/policy/" for n, recipe in enumerate(simulation.system.job.policies) if not recipe.own
    )
    state = simulation.snapshot()
    state |= {key: value.copy() for key, value in state.items() if not key.startswith(ours)}
    return Result(header, arrays | {"inexact_packings": _inexact(simulation)}, state=state)


def into_file(
    simulation: Simulation, writer: RunWriter, workers: Workers, progress: Progress
) -> None:
    """A failure in the first moments publishes nothing, and so replaces no older file."""
    slots, saved_at = simulation.system.job.scenario.slots, time.monotonic()
    try:
        for rows in simulation.advance(slots):
            writer.append(rows, _inexact(simulation))
            progress(simulation.slot, slots)
            if workers.stop.requested:
                break
            if writer.commit_due:
                writer.publish()
                writer.commit()
            if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                writer.checkpoint(simulation.snapshot())
                saved_at = time.monotonic()
        state = simulation.snapshot()
    except BacklogTooLarge as error:
        writer.publish()
        writer.checkpoint(simulation.snapshot())
        raise _stopped(error, simulation, str(writer.path)) from None
    except BaseException:
        # The policies may be in mid-block, so the rows are kept but not their state.
        with suppress(RunError):
            writer.commit()
        raise
    writer.publish()
    writer.checkpoint(state)
    if simulation.slot < slots:
        raise Interrupted


def _stopped(error: BacklogTooLarge, simulation: Simulation, resumable: str) -> BacklogTooLarge:
    return BacklogTooLarge(
        f"{error}. The run stopped after {simulation.slot:,} slots, and {resumable} can be resumed "
        "with more memory. Fewer requests or shorter deadlines keep the backlog down"
    )


def _inexact(simulation: Simulation) -> np.ndarray:
    return np.array([each.policy.inexact_packings for each in simulation.steppers], np.int64)


def _labels(names: tuple[str, ...] | None, count: int) -> np.ndarray:
    return np.arange(count) if names is None else np.array(names, object)
