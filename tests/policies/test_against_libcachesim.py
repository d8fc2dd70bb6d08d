import numpy as np
import pytest

from fastmec._policies.classic import Fifo, Lru
from fastmec._policies.cost_aware import Gdsf
from tests.policies.worlds import held_after_each_slot

libcachesim = pytest.importorskip("libcachesim")


@pytest.mark.parametrize(("policy", "rival"), [(Lru, "LRU"), (Fifo, "FIFO"), (Gdsf, "GDSF")])
@pytest.mark.parametrize("users", [1, 20, 150])
@pytest.mark.parametrize("capacity", [3 * 10**8, 2 * 10**9, 9 * 10**9])
def test_holds_the_same_tasks_after_every_slot(policy, rival, users, capacity):
    rng = np.random.default_rng(users)
    sizes = (rng.integers(1, 6, 40) * 10**8 + rng.integers(0, 2, 40)).tolist()  # exact fits too
    requests = rng.choice(41, (60, users), p=rng.dirichlet(np.ones(41)))
    cache = getattr(libcachesim, rival)(capacity, hashpower=8)
    asks = [libcachesim.Request(obj_id=task, obj_size=size) for task, size in enumerate(sizes)]
    savings = [1e6] * 40  # libCacheSim's constant, so that ties round alike
    ours = held_after_each_slot(policy(), requests, sizes, capacity, [7], savings)
    for slot, held in zip(requests, ours, strict=True):
        for request in slot[slot > 0]:
            cache.get(asks[request - 1])
        assert held == {task for task, ask in enumerate(asks) if cache.find(ask, False)}
