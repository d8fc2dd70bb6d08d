import pytest

import fastmec
from tests.stepping import Stepper


@pytest.fixture(scope="session")
def drive():
    """drive(policy, slots, **settings) -> the caches that it picks, with the policy left as is."""

    def run(policy, slots, **settings):
        stepper = Stepper(fastmec.load_scenario(**settings))
        policy.start(stepper.setup)
        caches = [stepper.setup.software_bytes < 0]
        for _ in range(slots):
            caches.append(policy.decide(stepper.step(caches[-1])))
        return caches[1:]

    return run
