"""Finds the sweeps that an earlier release began, whose input files are read as it read them."""

import json
import logging
import warnings
from pathlib import Path
from typing import Any

from fastmec._errors import InputError
from fastmec._storage import hdf5
from fastmec._storage.revisions import read_as_released
from fastmec._sweeps.plan import make_plan
from fastmec._sweeps.study import Study


def is_released_sweep(path: Path | None) -> bool:
    provenance = _provenance(path) if path else {}
    return bool(provenance) and read_as_released(provenance)


def unnamed_released_sweep(study: Study) -> Path | None:
    """The study's file in this folder, if it has the name that the earlier reading gave it."""
    stored = [path for path in Path().glob("sweep-*.h5") if is_released_sweep(path)]
    if not any(_provenance(path)["input_sha256"] for path in stored):
        return None
    logger = logging.getLogger("fastmec")
    was_disabled, logger.disabled = logger.disabled, True  # The plan that is run says it all.
    try:
        with warnings.catch_warnings(action="ignore"):
            path = Path(f"sweep-{make_plan(study, as_released=True).name}.h5")
    except InputError:
        return None
    finally:
        logger.disabled = was_disabled
    return path if path in stored else None


def _provenance(path: Path) -> dict[str, Any]:
    try:
        with hdf5.reading(path) as file:
            return dict(json.loads(file.attrs["provenance"]))
    except (TypeError, ValueError):  # If the file is wanted, what opens it next says what is wrong.
        return {}
