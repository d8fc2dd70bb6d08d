"""A study made ready to run: every point validated, and nothing started."""

import hashlib
import itertools
import json
import logging
import math
import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fastmec._analysis.baseline import default_baseline, find_baseline
from fastmec._analysis.labels import point_text
from fastmec._engine.job import Job, policy_recipes, prepare
from fastmec._engine.resources import memory_needed
from fastmec._errors import InputError, called
from fastmec._inputs.load import load_inputs
from fastmec._inputs.types import Inputs
from fastmec._memory import memory_available
from fastmec._plugins import Recipe, names_a_file
from fastmec._policies.registry import REFERENCES, default_policies
from fastmec._scenario.fields import SettingError
from fastmec._scenario.frames import Frame, written_frame
from fastmec._scenario.later_keys import LATER_KEYS, LATER_TABLES
from fastmec._scenario.model import (
    FILE_TABLES,
    Scenario,
    flatten,
    frames_of,
    with_frames,
)
from fastmec._storage.provenance import provenance
from fastmec._storage.sweep_table import Axis, Design, mark, point_at, shape_of
from fastmec._sweeps import own_modules
from fastmec._sweeps.axes import MAX_POINTS, units_of
from fastmec._sweeps.failure import pickle_with_file_names
from fastmec._sweeps.fingerprint import fingerprint
from fastmec._sweeps.parameters import as_stored, check_parameters, tuned
from fastmec._sweeps.processes import PackedRun
from fastmec._sweeps.study import Study

MAX_AXES = 16
_FILE_KEYS = tuple(f"{table}.file" for table in FILE_TABLES)
_COPIES_OF_RESULTS = 3  # the table, the image of its file, and an earlier file being extended

Settings = dict[str, Any]  # of one point: every scenario key, and the varied parameters


@dataclass(frozen=True)
class Plan:
    design: Design
    jobs: list[Job]  # by point
    packed_inputs: dict[int, bytes]  # by the id of a job's inputs
    modules: own_modules.Sources
    scenario: dict[str, Any]
    provenance: dict[str, Any]
    run_bytes: float  # of the largest run

    def packed_run(self, point: int, seed: int) -> PackedRun:
        job = self.jobs[point]
        packed = pickle.dumps((self.modules, _packed(job)))
        return PackedRun(packed, self.packed_inputs[id(job.inputs)], self.design.seeds[seed])

    @property
    def runs(self) -> int:
        return self.design.points * len(self.design.seeds)

    @property
    def name(self) -> str:
        """The same for the same study, whatever its number of seeds."""
        design = self.design
        text = json.dumps([design.axes, design.policies, design.fingerprints], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:8]

    @property
    def jobs_that_fit(self) -> int:
        return int((memory_available() - self._results_bytes) // self.run_bytes)

    def check_memory(self, jobs: int) -> None:
        jobs = min(jobs, self.runs)
        needed, available = self._results_bytes + jobs * self.run_bytes, memory_available()
        if needed > available:
            raise InputError(
                f"this sweep needs about {needed / 1e9:,.1f} GB of memory "
                f"({self._results_bytes / 1e9:,.1f} GB for its results, and {jobs} at a time of "
                f"runs of {self.run_bytes / 1e9:,.1f} GB), and {available / 1e9:,.1f} GB is "
                "available: use fewer jobs, points, seeds, slots or users"
            )

    def check_output(self, out: Path) -> None:
        for job, table in itertools.product(self.jobs, FILE_TABLES):
            file = getattr(job.scenario, table).file
            if isinstance(file, Path) and file.resolve() == out.resolve():
                raise InputError(
                    f"{out} is this sweep's {table} file, and cannot be its output too"
                )

    @property
    def _results_bytes(self) -> int:
        return _COPIES_OF_RESULTS * self.design.size_in_bytes


def make_plan(study: Study, as_released: bool = False) -> Plan:
    shape = shape_of(study.axes)
    if math.prod(shape) > MAX_POINTS or len(shape) > MAX_AXES:
        raise InputError(
            f"this sweep has {math.prod(shape):,} points on {len(shape)} axes; "
            f"the limits are {MAX_POINTS:,} points and {MAX_AXES} axes"
        )
    points = [point_at(study.axes, indices) for indices in itertools.product(*map(range, shape))]
    scenarios = [_scenario(study, point) for point in points]
    specs = _default_policies(scenarios) if study.policies is None else study.policies
    inputs: dict[Any, Inputs] = {}
    parameters = [as_stored(point) for point in points]
    recipes: dict[str, tuple[Recipe, ...]] = {}  # by parameters, so that few files are run again
    jobs = []
    for point, scenario, stored in zip(points, scenarios, map(repr, parameters), strict=True):
        if stored not in recipes:
            recipes[stored] = policy_recipes([tuned(spec, "policy", point) for spec in specs])
        jobs.append(_job(study, point, scenario, recipes[stored], inputs, as_released))
    check_parameters(points, jobs)
    for note in dict.fromkeys(note for each in inputs.values() for note in each.notes):
        logging.getLogger("fastmec").info(note)
    solvers = {id(s): s for s in (p.get("solver", study.settings.get("solver")) for p in points)}
    modules, code = _own_code([*specs, *solvers.values(), *{job.scenario.solver for job in jobs}])
    settings = [_settings(job) | stored for job, stored in zip(jobs, parameters, strict=True)]
    design = _design(study, jobs, settings, code)
    jobs[0].scenario.replace(seed=design.seeds[-1])  # This refuses a seed that is too large.
    for job in {job.solver.name: job for job in jobs}.values():
        _packed(job)
    packed = {id(each): pickle.dumps(each) for each in inputs.values()}
    run_bytes = max(memory_needed(job) + 3 * len(packed[id(job.inputs)]) for job in jobs)
    first = jobs[0].scenario.model_dump(mode="json")
    return Plan(design, jobs, packed, modules, first, provenance(jobs[0].hashes), run_bytes)


def _default_policies(scenarios: list[Scenario]) -> tuple[str, ...]:
    """Those for queues serve at points without them too."""
    deciding = [each for each in scenarios if each.queues] or scenarios
    return max(map(default_policies, deciding), key=len)


def _own_solver(study: Study, point: dict[str, Any]) -> Any:
    """A class or an object, or else None."""
    solver = point.get("solver", study.settings.get("solver"))
    return None if isinstance(solver, str) else solver


def _scenario(study: Study, point: dict[str, Any]) -> Scenario:
    stand_in = {} if _own_solver(study, point) is None else {"solver": "local"}
    with _located(study, point):
        return study.scenario(point | stand_in)


def _job(
    study: Study,
    point: dict[str, Any],
    scenario: Scenario,
    recipes: Any,
    inputs: dict[Any, Inputs],
    as_released: bool,
) -> Job:
    """`inputs` keeps the files read so far, by the settings that decide how they are read."""
    own_solver = _own_solver(study, point)
    with _located(study, point):
        tables = tuple(getattr(scenario, table) for table in FILE_TABLES)
        timed = any(each.file and not each.window for each in (scenario.trace, scenario.movement))
        key = tables, timed and scenario.slot_length, scenario.queues
        if key not in inputs:
            inputs[key] = load_inputs(scenario, as_released)
        if own_solver is not None:
            return prepare(scenario, recipes, inputs[key], tuned(own_solver, "solver", point))
        if isinstance(named := tuned(scenario.solver, "solver", point), str):
            return prepare(scenario, recipes, inputs[key])
        job = prepare(scenario, recipes, inputs[key], named)
        # The scenario keeps the name of the solver's file, beside which are its modules.
        return replace(job, scenario=job.scenario.replace(solver=scenario.solver))


@contextmanager
def _located(study: Study, point: dict[str, Any]) -> Iterator[None]:
    """Adds to a mistake the line or the point at which it is."""
    try:
        yield
    except SettingError as error:
        raise InputError(f"{study.where(error.key)}{error}") from None
    except InputError as error:
        if not point:
            raise
        raise InputError(f"at {point_text(point, {})}: {error}") from error.__cause__


def _design(
    study: Study, jobs: list[Job], settings: list[Settings], code: dict[str, str]
) -> Design:
    policies, shape = list(jobs[0].policy_names), shape_of(study.axes)
    lengths = [job.scenario.slots for job in jobs]
    if study.from_slot >= min(lengths):
        raise InputError(
            f"from_slot is {study.from_slot:,}, but a run has only {min(lengths):,} slots: "
            f"give a lower {called('from_slot')}"
        )
    axes = []
    for number, (axis, length) in enumerate(zip(study.axes, shape, strict=True)):
        stride = math.prod(shape[number + 1 :])
        axes.append(_labels(list(axis), settings[: length * stride : stride], jobs[0].inputs))
    first = jobs[0].scenario.seed
    design = Design(
        axes=axes,
        units={key: units_of(key) for axis in axes for key in axis},
        seeds=list(range(first, first + study.seeds)),
        policies=policies,
        references=[name for name in policies if name in REFERENCES],
        slots=max(lengths),
        baseline="",
        from_slot=study.from_slot,
        fingerprints=_fingerprints(jobs, settings) | code,
    )
    return replace(design, baseline=_baseline(study, design))


def _baseline(study: Study, design: Design) -> str:
    if study.baseline:
        try:
            return find_baseline(design, study.baseline, study.axes).text
        except InputError as error:
            if not study.baseline_may_lapse:
                raise
            logging.getLogger("fastmec").info(f"the study's baseline is not used ({error})")
    return find_baseline(design, default_baseline(design)).text


def _settings(job: Job) -> Settings:
    return flatten(job.scenario.model_dump(mode="json")) | {"solver": job.solver.name}


def _labels(keys: list[str], settings: list[Settings], inputs: Inputs) -> Axis:
    """The values along one axis, in base units. Files go by their shortest telling names."""
    axis = {key: [each[key] for each in settings] for key in keys}
    for key in set(keys).intersection(_FILE_KEYS):
        frames = [file for file in axis[key] if written_frame(file or "")]
        names = {file: f"DataFrame {n}" for n, file in enumerate(dict.fromkeys(frames), start=1)}
        paths = [Path(names.get(file, file or "none")).parts for file in axis[key]]
        depths = range(1, max(map(len, paths)) + 1)
        depth = next(d for d in depths if len({p[-d:] for p in paths}) == len(set(paths)))
        axis[key] = [str(Path(*parts[-depth:])) for parts in paths]
    seen = set()
    for row in zip(*axis.values(), strict=True):
        if repr(row) in seen:
            twice = point_text(dict(zip(keys, row, strict=True)), {k: units_of(k) for k in keys})
            sizes = {"users", "tasks", "slots", "cells"}.intersection(keys)
            fixed = any(getattr(inputs, key) for key in sizes)
            raise InputError(f"{twice} comes twice" + (": the input files fix it" if fixed else ""))
        seen.add(repr(row))
    return axis


def _fingerprints(jobs: list[Job], by_job: list[Settings]) -> dict[str, str]:
    """A mark of each setting and input file, over all points, wherever the file lies.

    A later key that stays at its default has none, so that a study keeps its name across releases.
    """
    unused = set(LATER_KEYS)
    by_point = defaultdict(list)
    for job, settings in zip(jobs, map(dict, by_job), strict=True):
        files = {table: job.hashes.get(table) for table in (*FILE_TABLES, "solver")}
        named = {f"the {name} file": sha256 for name, sha256 in (job.hashes | files).items()}
        # Earlier releases read no deadlines, so what counts is whether a column gives them.
        column = settings["task_table.deadline"] or "deadline"
        settings["task_table.deadline"] = None if job.inputs.deadline is None else column
        unused = {key for key in unused if settings[key] == LATER_KEYS[key]}
        for key, value in (settings | named).items():
            if key not in (*_FILE_KEYS, "trace.keep_empty"):  # Neither changes a figure.
                by_point[key].append(value)
    unused |= {f"the {name} file" for name in LATER_TABLES if f"{name}.file" in unused}
    return {key: mark(values) for key, values in by_point.items() if key not in unused}


def _own_code(specs: Iterable[Any]) -> tuple[own_modules.Sources, dict[str, str]]:
    """The modules that the user's policies and solvers need, and fingerprints of all that code."""
    scripts, objects = [], []
    for spec in specs:
        if isinstance(spec, str | Path):
            if names_a_file(str(spec)):
                scripts.append(Path(str(spec).rpartition(":")[0]).expanduser())
        elif spec is not None:
            objects.append(spec)
    digest, used = fingerprint(objects)
    modules = own_modules.gather(used, scripts)
    marks = {
        f"module {name}": hashlib.sha256(modules[name][1]).hexdigest() for name in sorted(modules)
    }
    return modules, marks | {"your policy or solver objects": digest}


def _packed(job: Job) -> bytes:
    """Each run is sent this, so it lacks the inputs and the DataFrames that they were read from."""
    empty = {
        table: Frame(frame.sha256, b"", table) for table, frame in frames_of(job.scenario).items()
    }
    try:
        return pickle_with_file_names(
            replace(job, scenario=with_frames(job.scenario, empty), inputs=Inputs())
        )
    except Exception as error:
        own: list[Recipe] = [each for each in job.policies if each.own]
        names = ", ".join(repr(each.name) for each in own or [job.solver])
        raise InputError(
            f"cannot send {names} to a worker process ({error}): "
            "open files, locks and the like belong in `start`"
        ) from error
