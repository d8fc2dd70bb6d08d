"""Runs and sweeps as tidy tables: one observation a row, and the unit in each column's name."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastmec._analysis.cells import by_cell
from fastmec._analysis.csv_file import write_csv
from fastmec._analysis.ended_tasks import ended_by_user
from fastmec._analysis.intervals import ratio
from fastmec._analysis.latex import latex_table
from fastmec._analysis.requests import check_kept_by_user, request_parts
from fastmec._analysis.run_data import check_first_slot, setting_of, total
from fastmec._analysis.sweep_summary import run_means, summary_rows, view
from fastmec._destinations import PHONE
from fastmec._errors import InputError, unknown
from fastmec._policies.registry import REFERENCES
from fastmec._results.result import Result
from fastmec._results.sweep_result import SweepResult, table_of
from fastmec._storage.files import new_file
from fastmec._storage.measures import BY_POLICY, COST, LAST_COLUMNS, MEASURES, resolved
from fastmec._storage.sweep_table import DONE, SERIES, SweepTable, coordinates

Parts = Iterator[pl.DataFrame]

_ROWS_A_PART = 500_000
_SUFFIXES = {"byte": "_bytes", "Hz": "_hz", "W": "_w", "s": "_s", "m": "_m", "J": "_j"}
_SUFFIXES |= {"bit/s": "_bps", "J/byte": "_j_per_byte"}
# Columns added since the first release go last, so that the others keep their positions.
_FIRST_MEASURES = ("energy", "saving", "hit_rate", "offloaded_share", "late")
_LATER_COLUMNS = tuple(m.key for name, m in MEASURES.items() if name not in _FIRST_MEASURES)


def export(
    result: Result | SweepResult,
    out: Path,
    force: bool = False,
    *,
    table: str | None = None,
    from_slot: int | None = None,
    baseline: str | None = None,
    **for_latex: Any,
) -> None:
    if baseline and isinstance(result, Result):
        raise InputError(f"--baseline is for sweeps, and {result.path} is a run")
    if out.suffix.lower() == ".tex":
        if table not in (None, "summary"):
            raise InputError(f"only the summary is written as LaTeX: export {table} to a .csv")
        data = table_of(result) if isinstance(result, SweepResult) else result
        text = latex_table(data, from_slot, baseline, **for_latex)
        with new_file(out, force, result.path) as file:
            file.write(text.encode())
        return
    if out.suffix.lower() != ".csv":
        raise InputError(f"export writes CSV or LaTeX: end the name {out} in .csv or .tex")
    if any(for_latex.values()):
        raise InputError(
            "--columns, --name and --caption are for a LaTeX table: give --out FILE.tex"
        )
    names = list(result.policies)
    if isinstance(result, SweepResult):
        sweep = table_of(result)
        parts = _pick(_SWEEP_TABLES, table, "sweep")(sweep, *view(sweep, from_slot, baseline))
        names += [str(value) for axis in sweep.design.axes for value in axis.values()]
    else:
        check_first_slot(result, from_slot or 0)
        parts = _pick(_RUN_TABLES, table, "run")(result, from_slot or 0)
    with new_file(out, force, result.path) as file:
        write_csv(file, parts, names)


def _pick(tables: dict[str, Callable[..., Parts]], name: str | None, kind: str) -> Any:
    if name is not None and name not in tables:
        raise unknown(f"table of a {kind}", name, tables)
    return tables[name or next(iter(tables))]


def _later_last(frame: pl.DataFrame, kept: str = "") -> pl.DataFrame:
    def is_later(name: str) -> bool:
        return name.startswith(_LATER_COLUMNS) and name != kept

    return _newest_last(frame.select(sorted(frame.columns, key=is_later)))


def _newest_last(frame: pl.DataFrame) -> pl.DataFrame:
    newest = [name for name in LAST_COLUMNS if name in frame]
    return frame.select(pl.exclude(newest), *newest)


def _column_name(dataset: str) -> str:
    units = BY_POLICY[dataset].units if dataset in BY_POLICY else "1"
    return dataset if units == "byte" else dataset + _SUFFIXES.get(units, "")


def _slot_rows(series: dict[str, np.ndarray], policies: Any, first: int, last: int) -> Parts:
    """A row for each slot and policy. At least one part, so that no slots still give a header."""
    step = max(1, _ROWS_A_PART // len(policies))
    for start in range(first, max(last, first + 1), step):
        slots = np.arange(start, min(start + step, last))
        names = np.tile(policies, len(slots))
        columns = {
            "slot": np.repeat(slots, len(policies)),
            "policy": pl.Series(names, dtype=pl.String),
            "reference": np.isin(names, REFERENCES),
            "active": np.repeat(series["active"][slots], len(policies)),
        }
        figures = {_column_name(n): v[slots].ravel() for n, v in series.items() if n != "active"}
        yield _newest_last(pl.DataFrame(columns | figures))


def _run_slots(result: Result, first: int) -> Parts:
    later = [name for name, each in BY_POLICY.items() if each.later and name in result]
    series = {name: result[name] for name in SERIES if name in result and name not in later}
    reward = "reward" + _SUFFIXES.get(resolved(COST, setting_of(result)), "")
    learners = [result.policies.index(name) for name in result.learners]
    for dataset, column in (("reward", reward), ("loss", "loss")) if learners else ():
        series[column] = np.full(series["energy"].shape, np.nan)
        series[column][:, learners] = result[dataset]
    series |= {name: result[name] for name in later}
    if "handovers" in result:
        series["handovers"] = np.broadcast_to(result["handovers"][:, None], series["energy"].shape)
    return _slot_rows(series, result.policies, first, result.slots_done)


def _run_summary(result: Result, first: int) -> Parts:
    span = {"from_slot": first, "slots_done": result.slots_done}
    rows = [{"policy": name, **span, **row} for name, row in result.summary(first).items()]
    yield _later_last(pl.DataFrame(rows), kept="mean_fetched_bytes")


def _run_tasks(result: Result, first: int) -> Parts:
    columns = {name: result[f"task_{name}"] for name in ("input_bytes", "software_bytes", "cycles")}
    tasks = pl.DataFrame({"task": [str(name) for name in result["task"]], **columns})
    if "cache" not in result or not result.slots_done:
        yield tasks
        return
    held = total(result, "cache", first).reshape(len(result.policies), -1, len(tasks))
    shares = held.mean(axis=1) / (result.slots_done - first)
    for policy, share in zip(result.policies, shares, strict=True):
        reference = policy in REFERENCES
        yield tasks.with_columns(policy=pl.lit(policy), reference=reference, cached_share=share)


def _run_users(result: Result, first: int) -> Parts:
    check_kept_by_user(result)
    requests = total(result, "request", first, add=np.count_nonzero)
    if result.scenario.queues:  # `choice` counts the slots in which a user sent.
        offloaded = total(result, "user_site", first, add=lambda at, axis: (at != PHONE).sum(axis))
        finished, dropped = ended_by_user(result, first)
        ended, cost = finished + dropped, total(result, "user_cost", first)
        of_queues = {"finished": finished, "dropped": dropped, "cost": cost}
    else:
        offloaded = total(result, "choice", first, add=np.count_nonzero)
        ended, of_queues = np.broadcast_to(requests, offloaded.shape), {}
    energy, delay = (
        total(result, name, first) if name in result else np.full(offloaded.shape, np.nan)
        for name in ("user_energy", "user_delay")
    )
    for index, policy in enumerate(result.policies):
        yield pl.DataFrame(
            {
                "user": result["user"].tolist(),
                "policy": policy,
                "reference": policy in REFERENCES,
                "tx_power_w": result["user_tx_power"],
                "device_cpu_hz": result["user_device_cpu"],
                "requests": requests,
                "offloaded": offloaded[index],
                "energy_j": energy[index],
                "delay_s": delay[index],
                "mean_energy_j": ratio(energy[index], result.slots_done - first),
                "mean_delay_s": ratio(delay[index], ended[index]),
                **{name: values[index] for name, values in of_queues.items()},
            }
        )


def _run_requests(result: Result, first: int) -> Parts:
    names = pl.Series(result.policies)
    for part in request_parts(result, range(len(names)), first):
        yield pl.DataFrame(part).with_columns(policy=names.gather(part["policy"]))


def _run_cells(result: Result, first: int) -> Parts:
    cells = by_cell(result, range(first, result.slots_done))
    figures = {name.replace("energy", "energy_j"): each for name, each in cells.figures().items()}
    rates = result["cell_backhaul_rate"]
    for index, policy in enumerate(result.policies):
        columns = {
            "cell": result["cell"].tolist(),
            "policy": policy,
            "reference": policy in REFERENCES,
            "x_m": result["site_x"],
            "y_m": result["site_y"],
            "cache_size_bytes": result["cell_cache_size"],
            "server_cpu_hz": result["cell_server_cpu"],
            "backhaul_rate_bps": np.where(np.isinf(rates), np.nan, rates),
            "from_slot": first,
            "slots_done": cells.slots.stop,
        }
        yield pl.DataFrame(columns | {name: each[index] for name, each in figures.items()})


def _point_columns(table: SweepTable, points: np.ndarray) -> dict[str, np.ndarray]:
    """The varied keys at these points. A range is a column for each of its ends."""
    design = table.design
    indices = np.unravel_index(points, design.shape or (1,))
    labels = coordinates(design)
    columns = {}
    for name, (axis, values, units) in labels.items():
        if axis in design.dimensions and f"{name}_low" not in labels:
            column = name + _SUFFIXES.get(units, "")
            columns[column] = values[indices[design.dimensions.index(axis)]]
            if values.dtype.kind == "U" and set(values) <= {"true", "false"}:
                columns[column] = columns[column] == "true"
    return columns


def _sweep_runs(table: SweepTable, first: int, baseline: str) -> Parts:
    design, arrays = table.design, table.arrays
    points, seeds, policies = np.indices(arrays["mean_energy"].shape).reshape(3, -1)
    names = np.array(design.policies)[policies]
    causes = np.strings.decode(arrays["error"], "utf-8", "replace")
    columns = {
        **_point_columns(table, points),
        "seed": np.array(design.seeds)[seeds],
        "policy": names,
        "reference": np.isin(names, design.references),
        "status": np.array(["missing", "done", "failed"])[arrays["status"][points, seeds]],
        "from_slot": first,
        "baseline": baseline,
        **{name: values.ravel() for name, values in run_means(table, first, baseline).items()},
        "wall_time_s": arrays["wall_time"][points, seeds],
        "error": pl.Series(causes[points, seeds]).replace("", None),
    }
    yield _later_last(pl.DataFrame(columns))


def _sweep_summary(table: SweepTable, first: int, baseline: str) -> Parts:
    design = table.design
    rows = summary_rows(table, first, baseline)
    rows = [{key: v for key, v in row.items() if key not in design.units} for row in rows]
    points = _point_columns(table, np.repeat(range(design.points), len(design.policies)))
    yield _later_last(pl.DataFrame(points | pl.DataFrame(rows, infer_schema_length=None).to_dict()))


def _sweep_slots(table: SweepTable, first: int, _: str) -> Parts:
    design, arrays = table.design, table.arrays
    # With no run done, the first one's zero slots give the header.
    for point, seed in np.argwhere(arrays["status"] == DONE).tolist() or [[0, 0]]:
        series = {name: arrays[name][point, seed] for name in SERIES if name in arrays}
        for part in _slot_rows(series, design.policies, first, arrays["slots_done"][point, seed]):
            # Some counts are blank at a point with another solver, or without queues.
            part = part.with_columns(pl.selectors.integer().replace(-1, None))
            run = _point_columns(table, np.full(len(part), point))
            run["seed"] = np.full(len(part), design.seeds[seed])
            yield pl.DataFrame(run | part.to_dict())


_RUN_TABLES = {
    "slots": _run_slots,
    "summary": _run_summary,
    "tasks": _run_tasks,
    "users": _run_users,
    "cells": _run_cells,
    "requests": _run_requests,
}
_SWEEP_TABLES = {"runs": _sweep_runs, "summary": _sweep_summary, "slots": _sweep_slots}
