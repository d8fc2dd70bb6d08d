"""Read the files that a scenario names. Polars loads only if it names any."""

from fastmec._errors import warn
from fastmec._inputs.types import Inputs
from fastmec._scenario.model import FILE_TABLES, Scenario


def load_inputs(scenario: Scenario, as_released: bool = False) -> Inputs:
    """All that the scenario's files fix. `Report` says what `as_released` is for."""
    tables = {name: getattr(scenario, name) for name in FILE_TABLES}
    for name, table in tables.items():
        if table.file is None and (keys := list(table.model_dump(exclude_defaults=True))):
            warn(f"{name}.{keys[0]} is not used, since {name}.file is not set")
    if not any(table.file for table in tables.values()):
        return Inputs()
    from fastmec._inputs.join import read_files

    return read_files(scenario, as_released)
