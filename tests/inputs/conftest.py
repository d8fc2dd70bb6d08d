import re
import warnings
from pathlib import Path

import pytest

from fastmec import InputError
from fastmec._sweeps import backends
from tests.sweeps.support import InProcess


@pytest.fixture
def case():
    """The bytes of a file in cases/, each made up after an oddity of a real one."""
    return lambda name: (Path(__file__).parent / "cases" / name).read_bytes()


@pytest.fixture
def heard(load):
    """Like `load`, and gives the warnings too, as one text."""

    def run(**given):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            inputs = load(**given)
        return inputs, "\n".join(str(each.message) for each in caught)

    return run


@pytest.fixture
def follow(heard):
    """Expects an error, and loads again with the setting that it gives as `key = "value"`."""

    def run(key, **given):
        with pytest.raises(InputError) as refusal:
            heard(**given)
        advice = rf'{re.escape(key)}(?: = | to its code page; | to |=)"?([\w-]+)'
        value = re.search(advice, str(refusal.value))[1]
        return heard(**given | {key.replace(".", "_"): value})

    return run


@pytest.fixture
def sweeps_in_process(monkeypatch):
    """Runs are pickled as for a worker, but none is started, which takes a second."""
    monkeypatch.setattr(backends, "Local", lambda *_: InProcess())
    monkeypatch.setattr(InProcess, "close", lambda _: None, raising=False)
