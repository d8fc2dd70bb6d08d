import pytest

import fastmec
from fastmec._advice.few_offloads import few_offloads_caution

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
WIDE = {"users": 2000, "channels": 1000, "bandwidth": 3e9}


@pytest.mark.parametrize(
    ("settings", "cause", "advice"),
    [
        ({"users": 4000}, "compete for 10 channels.*cells = 200", {"cells": 200}),
        (
            WIDE | {"tasks": 50_000, "zipf_exponent": 0},
            "few find their software cached",
            {"on_miss": "cloud"},
        ),
        (WIDE | {"server_sharing": "equal", "server_cpu": 5e9}, "is full", {"server_cpu": 5e11}),
        (WIDE | {"cell_size": 12_000}, "would be late", {"cell_size": 500}),
    ],
)
def test_the_cause_is_named_and_the_advice_works(settings, cause, advice):
    scenario = fastmec.load_scenario(slots=4, **settings)
    with pytest.warns(fastmec.FastmecWarning, match=f"hardly anyone can offload.*{cause}"):
        fastmec.run(scenario, ["none", "lfu"])
    mended = fastmec.run(scenario.replace(**advice), ["none", "lfu"])
    assert mended["offloaded"].any()
    assert not few_offloads_caution(mended)
