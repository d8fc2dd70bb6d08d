import pytest

from tests.sweeps.support import sweep_here


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """So that no worker process spends a test's patience on compiling."""
    sweep_here(seeds=1)
