"""Picks up a stored run: the same job again, a copy of its rows, and the state it stopped in.

A killed file cannot be reopened for writing, so the run goes on in a copy that replaces it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastmec._engine.job import Job, policy_recipes, prepare
from fastmec._engine.signals import Stop
from fastmec._engine.simulation import Simulation, Steppers
from fastmec._errors import InputError, Interrupted, argument, warn
from fastmec._inputs.load import load_inputs
from fastmec._policies.registry import BUILT_IN, RESERVED
from fastmec._results.result import Result
from fastmec._scenario.frames import Frame
from fastmec._scenario.model import FILE_TABLES, Scenario, build
from fastmec._solvers import registry as solvers
from fastmec._state import State, part_of
from fastmec._storage import hdf5
from fastmec._storage.checkpoint import read_checkpoint
from fastmec._storage.provenance import provenance
from fastmec._storage.revisions import CORRECTIONS, read_as_released, revised_since
from fastmec._storage.run_reader import read_header, read_slabs
from fastmec._storage.run_writer import RunWriter


def same_job(
    path: Path,
    stored: Result,
    slots: int | None,
    own: Iterable[Any],
    solver: Any,
    files: Mapping[str, Any],
) -> Job:
    """Refuses whatever would not continue the very same run."""
    scenario = _with_files_found(
        stored.scenario if slots is None else stored.scenario.replace(slots=slots), path, files
    )
    if scenario.slots < stored.slots_done:
        raise InputError(f"slots: {path} has {stored.slots_done:,} already, more than {slots:,}")
    built_in = any(name in (scenario.solver, solver) for name in solvers.BUILT_IN)
    if built_in and solver not in (None, scenario.solver):
        raise InputError(f"{path} was run with the solver {scenario.solver!r}, and must keep it")
    if scenario.solver not in solvers.BUILT_IN and solver is None:
        raise InputError(
            f"{path} was run with your own solver, {scenario.solver!r}. A result file never "
            f"loads code, so name it again with {argument('solver')}"
        )
    given = {recipe.name: recipe for recipe in policy_recipes(own)}
    if strangers := given.keys() - stored.policies:
        raise InputError(f"{path} has no policy {min(strangers)!r}, and none can be added")
    ours = set(stored.provenance.get("built_in_policies", RESERVED)).intersection(BUILT_IN)
    if missing := [name for name in stored.policies if name not in {*given, *ours}]:
        raise InputError(
            f"{path} was run with your own policy {missing[0]!r}. A result file never loads "
            f"code, so name it again with {argument('policies')}"
        )
    # The files no longer fix the run's length, and however empty its trace is, it may go on.
    reading = {key: getattr(scenario, key) for key in ("slot_length", "queues", *FILE_TABLES)}
    reading["trace.keep_empty"] = scenario.trace.file is not None
    inputs = load_inputs(build(reading), read_as_released(stored.provenance))
    _refuse_changes(path, stored, inputs.hashes, FILE_TABLES)
    for key in "users", "tasks", "cells":
        if (found := getattr(inputs, key)) not in (None, getattr(scenario, key)):
            raise InputError(
                f"{path} was begun with {getattr(scenario, key):,} {key}, and its files now give "
                f"{found:,}: an earlier fastmec misread them. Start the run again, or finish it "
                "with that fastmec"
            )
    if inputs.slots is not None and scenario.slots > inputs.slots:
        raise InputError(f"slots: the trace ends after {inputs.slots:,}")
    if inputs.gains is not None and scenario.slots > inputs.gains.slots:
        raise InputError(f"slots: the gains end after {inputs.gains.slots:,}")
    specs = [given.get(name, name) for name in stored.policies]
    job = prepare(scenario, specs, replace(inputs, slots=None), solver)
    _refuse_changes(path, stored, job.hashes, job.hashes)
    then, now = stored.provenance["versions"], provenance({})["versions"]
    if changed := [f"{name} {then[name]}" for name in then if then[name] != now.get(name)]:
        warn(f"{path} was begun with {', '.join(changed)}; other versions may round differently")
    if revised := revised_since(stored.provenance, job.built_in_methods):
        warn(
            f"{path} was begun with another revision of {', '.join(revised)}. Its "
            f"{stored.slots_done:,} slots are kept as they are, and the rest use this one"
        )
    return replace(job, scenario=scenario)


def copy_rows(
    path: Path, stored: Result, scenario: Scenario, stop: Stop
) -> tuple[RunWriter, State]:
    """A writer that holds all that the stored file does, and the checkpoint."""
    with hdf5.reading(path) as file:
        header, state = replace(read_header(file), scenario=scenario), read_checkpoint(file)
        writer = RunWriter(path, header)
        try:
            for rows in read_slabs(file, header, stored.slots_done):
                if stop.requested:
                    raise Interrupted
                writer.append(rows, stored["inexact_packings"])
                writer.commit()
            if state:
                writer.checkpoint(state)
        except BaseException:
            writer.close()
            raise
    return writer, state


def catch_up(simulation: Simulation, stored: Result, state: State, stop: Stop) -> None:
    """Bring every policy to the end of the stored rows, replaying what the checkpoint lacks."""
    if state:
        every = simulation.steppers
        saved = [each for n, each in enumerate(every) if each.can_restore(part_of(state, str(n)))]
        if unsaved := [each for each in every if each not in saved]:
            _replay(simulation, unsaved, int(state["slot"]), stored, stop)
        simulation.restore(state, saved)
    _replay(simulation, simulation.steppers, stored.slots_done, stored, stop)


def _replay(
    simulation: Simulation, steppers: Steppers, until: int, stored: Result, stop: Stop
) -> None:
    names = [each.policy.name for each in steppers]
    columns = [stored.policies.index(name) for name in names]
    job = simulation.system.job
    revised = revised_since(stored.provenance, job.built_in_methods)
    changed = {each.name for each in job.policies if not each.own and each.name in revised}
    new_solver = not job.solver.own and job.solver_method in revised
    all_changed = new_solver or any(rule in revised for rule in CORRECTIONS)
    must_repeat = np.array([not all_changed and name not in changed for name in names])
    for rows in simulation.advance(until, steppers):
        if stop.requested:
            raise Interrupted
        recorded = stored["energy"][rows["slot"]][:, columns]
        differs = must_repeat & ~np.isclose(rows["energy"], recorded, rtol=1e-9, atol=0)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            raise InputError(
                f"cannot resume {stored.path}: policy {names[column]!r} does not repeat its "
                f"slot {rows['slot'][row]}. It or the solver has changed, or draws random numbers "
                "from elsewhere than the `rng` it is given"
            )


def _with_files_found(scenario: Scenario, path: Path, given: Mapping[str, Any]) -> Scenario:
    """An input file that is gone may have moved along with the result; its hash will tell."""
    if not isinstance(given, Mapping):
        raise InputError('inputs: expected files by table, as in {"trace": frame}')
    for table, file in given.items():
        if table not in FILE_TABLES or getattr(scenario, table).file is None:
            raise InputError(f"inputs: {path} was run with no {table!r}, and none can be added")
        scenario = scenario.replace(**{f"{table}.file": file})
    for table in FILE_TABLES:
        file = getattr(scenario, table).file
        if isinstance(file, Path) and not file.exists() and (path.parent / file.name).exists():
            scenario = scenario.replace(**{f"{table}.file": path.parent / file.name})
    return scenario


def _refuse_changes(
    path: Path, stored: Result, hashes: dict[str, str], keys: Iterable[str]
) -> None:
    for key in keys:
        if stored.provenance["input_sha256"].get(key, hashes.get(key)) != hashes.get(key):
            file = getattr(stored.scenario, key).file if key in FILE_TABLES else ""
            if isinstance(file, Frame):
                raise InputError(
                    f"cannot resume {path}: {file} has changed since; leave it out of `inputs` "
                    "to go on with the copy that the file kept"
                )
            name = f"{key} file {file}".strip()
            raise InputError(f"cannot resume {path}: its {name} has changed since")
