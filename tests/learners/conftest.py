import pytest

import fastmec
from fastmec._engine.job import prepare
from fastmec._engine.stepper import Stepper


@pytest.fixture(scope="session")
def drive():
    """drive(policy, slots, **settings) -> the caches that it picks, with the policy left as is."""

    def run(policy, slots, **settings):
        stepper = Stepper(prepare(fastmec.load_scenario(**settings), ["none"]))
        policy.start(stepper.setup)
        caches = [stepper.setup.software_bytes < 0]
        for _ in range(slots):
            caches.append(policy.decide(stepper.step(caches[-1])))
        return caches[1:]

    return run
