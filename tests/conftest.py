import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from fastmec import load_scenario
from fastmec._inputs.load import load_inputs
from fastmec._scenario.model import FILE_TABLES
from fastmec_cli.main import app
from tests.compiling import compile_some

# Many tests start processes. Each would parse all our source again, and start threads for BLAS.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A full collection visits all that Numba, torch and pytest have loaded.
gc.set_threshold(20_000, 10, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels(request, tmp_path_factory):
    if hasattr(request.config, "workerinput") and not request.config.getoption("file_or_dir"):
        compile_some(tmp_path_factory.getbasetemp().parent)


@pytest.fixture(scope="session")
def outside_data():
    """The folder of third-party data sets, which lies beside the checkout and is not shipped."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data sets are not in ../shared/data")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch):
    """command("show s.h5") runs the program in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(words, status=0):
        ended = CliRunner().invoke(app, words.split(), catch_exceptions=False)
        assert ended.exit_code == status, ended.output
        return ended

    return invoke


@pytest.fixture
def load(tmp_path):
    """load(trace=text or bytes, task_table=..., **settings); `trace_window` is `trace.window`."""

    def run(**given):
        keys = {}
        for key, value in given.items():
            if key in FILE_TABLES and isinstance(value, str | bytes):
                path = tmp_path / f"{key} [1].csv"
                path.write_bytes(value.encode() if isinstance(value, str) else value)
                value = path
            for table in FILE_TABLES:
                key = key.replace(f"{table}_", f"{table}.")
            keys[key] = value
        return load_inputs(load_scenario(**keys))

    return run
