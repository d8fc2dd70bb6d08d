import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec._policies.classic import Fifo, Lfu, Lru
from fastmec._policies.lmp import Lmp
from tests.policies.worlds import held_after_each_slot
from tests.twins import caches as twin


@st.composite
def workloads(draw):
    """requests, sizes, capacity, cuts"""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    tasks, users = draw(st.integers(1, 30)), draw(st.integers(1, 25))
    requests = rng.choice(tasks + 1, (30, users), p=rng.dirichlet(np.ones(tasks + 1)))
    sizes = rng.integers(0, 12, tasks).tolist()
    return requests, sizes, draw(st.integers(0, sum(sizes))), draw(st.sets(st.integers(1, 29)))


@pytest.mark.parametrize(("rule", "policy"), [("lru", Lru), ("fifo", Fifo), ("lfu", Lfu)])
@given(workloads())
def test_eviction_agrees_with_its_twin(rule, policy, workload):
    assert held_after_each_slot(policy(), *workload) == list(twin.evicting(rule, *workload[:3]))


@given(workloads())
def test_lmp_agrees_with_its_twin(workload):
    assert held_after_each_slot(Lmp(), *workload) == list(twin.lmp(*workload[:3]))


def test_lmp_agrees_with_its_twin_while_its_table_collides_and_grows():
    rng = np.random.default_rng(0)
    requests, sizes = rng.integers(0, 601, (6, 30_000)), rng.integers(1, 12, 600).tolist()
    policy = Lmp()
    held = held_after_each_slot(policy, requests, sizes, 500, cuts=[2])
    assert held == list(twin.lmp(requests, sizes, 500))
    assert len(policy.get_state()["transitions"]) > 2**16
