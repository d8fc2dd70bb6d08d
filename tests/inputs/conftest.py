import pytest

from fastmec import load_scenario
from fastmec._inputs.load import load_inputs


@pytest.fixture
def load(tmp_path):
    """load(trace=text or bytes, task_table=..., **settings); `trace_window` is `trace.window`."""

    def run(**given):
        settings = {}
        for key, value in given.items():
            if key in ("trace", "task_table", "user_table"):
                path = tmp_path / f"{key} [1].csv"
                path.write_bytes(value.encode() if isinstance(value, str) else value)
                value = path
            for table in ("trace", "task_table", "user_table"):
                key = key.replace(f"{table}_", f"{table}.")
            settings[key] = value
        return load_inputs(load_scenario(**settings))

    return run
