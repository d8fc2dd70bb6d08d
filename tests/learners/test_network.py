import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import fastmec
from fastmec._learners.ddqn import ScaaDdqn
from fastmec._learners.layout import LEARNERS, LearnerLayout, memory_bytes
from fastmec._learners.network import network_class
from fastmec._learners.replay import Replay


def random_network(layout):
    rng = np.random.default_rng(1)
    weights = {name: rng.normal(size=shape) for name, shape in layout.shapes().items()}
    return network_class(layout)(layout, weights), weights


def demand(requests, tasks, slot=0):
    counts = np.bincount(requests, minlength=tasks + 1)[1:]
    return SimpleNamespace(slot=slot, requests=np.array(requests), counts=counts)


def test_state_coding_is_the_papers_dropout():
    network, weights = random_network(LearnerLayout("scaa-ddqn", 6, 4, 6, (5,)))
    requests = np.random.default_rng(2).integers(0, 5, (30, 6))
    for row, outputs in zip(requests, network.outputs(requests), strict=True):
        connections = weights["coding"][1:].copy()
        for user, request in enumerate(row):
            if request:
                connections[np.arange(4) != request - 1, user] = 0
        hidden = np.maximum(weights["weight_0"] @ connections @ (row > 0) + weights["bias_0"], 0)
        assert outputs == pytest.approx(weights["weight_1"] @ hidden + weights["bias_1"], abs=1e-4)


def test_only_the_connections_in_use_get_gradients():
    network, _ = random_network(LearnerLayout("scaa-ddqn", 3, 4, 3, ()))
    network(torch.tensor([[2, 0, 4]])).sum().backward()
    assert network.coding.grad.nonzero().tolist() == [[2, 0], [4, 2]]


@pytest.mark.parametrize("hidden", [(), (5,), (3, 7)])
@pytest.mark.parametrize(
    ("learner", "groups", "sees_cache"),
    [
        *itertools.product(["scaa-ddqn", "ddqn"], [1, 6], [False, True]),
        ("scaa-plus", 1, False),
    ],
)
def test_every_weight_of_a_saved_model_is_trained(learner, groups, sees_cache, hidden):
    network, weights = random_network(LearnerLayout(learner, 6, 4, groups, hidden, sees_cache))
    rng = np.random.default_rng(3)
    states = np.vstack([network.inputs(demand(row, 4), None) for row in rng.integers(0, 5, (9, 6))])
    if sees_cache:
        states = np.concatenate([states, rng.random((9, 8))], axis=1, dtype=np.float32)
    network(torch.tensor(states)).sum().backward()
    assert {name for name, each in network.named_parameters() if each.grad.any()} == weights.keys()


def test_shared_coding_is_state_coding_with_equal_users():
    shared, weights = random_network(LearnerLayout("scaa-ddqn", 3, 4, 1, (5,)))
    layout = LearnerLayout("scaa-ddqn", 3, 4, 3, (5,))
    coding = np.tile(np.r_[0, weights["coding"]][:, None], 3)
    separate = network_class(layout)(layout, weights | {"coding": coding})
    seen = demand([2, 0, 2], 4)
    first, second = (each.outputs(each.inputs(seen, None)) for each in (shared, separate))
    assert first == pytest.approx(second, abs=1e-5)


def test_plain_inputs_are_task_numbers_averaged_by_group():
    seen = demand([1, 4, 3, 0, 2], 4)
    by_user, _ = random_network(LearnerLayout("ddqn", 5, 4, 5, ()))
    by_group, _ = random_network(LearnerLayout("ddqn", 5, 4, 3, ()))
    assert (4 * by_user.inputs(seen, None)[0]).tolist() == [1, 4, 3, 0, 2]
    assert (4 * by_group.inputs(seen, None)[0]).tolist() == [0.5, 3, 1.5]


def test_adams_means_never_become_subnormal(drive):
    drive(learner := ScaaDdqn(), 1, tasks=2, learner={"hidden": []})
    means, bias = learner.arrays()["adam_mean_bias_0"], learner.network.bias_0
    for step in range(1000):
        nothing = 0 * sum(weight.sum() for weight in learner.network.parameters())
        learner.descend(nothing + bias @ torch.tensor([step == 0, 1e-20]), 1e-4)
        assert means[0] == 0 or means[0] >= np.finfo(np.float32).tiny
    assert means.tolist() == pytest.approx([0, 1e-20], rel=1e-3, abs=0)


@pytest.mark.parametrize("slots", [2, 5, 6, 7, 23])
def test_replay_samples_exactly_the_latest_transitions(slots):
    replay = Replay(5)
    for slot in range(slots):
        replay.add(slot=np.array([slot]))
    rows = replay.sample(200, np.random.default_rng(0))
    before, after = replay.columns["slot"][np.array(rows)]
    assert (after == before + 1).all()
    assert set(after) == set(range(max(1, slots - 5), slots))


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("size", [{"users": 100_000}, {"tasks": 10_000}])
def test_large_scenarios_stay_small(learner, size):
    scenario = fastmec.load_scenario(slots=4, **size)
    state = fastmec.run(scenario, policies=[learner]).policy_state(learner)
    assert state["updates"] == 3
    assert sum(array.nbytes for array in state.values()) < min(50e6, memory_bytes(scenario))
    longest = scenario.replace(slots=10**6, learner={"replay": 10**6, "plus_replay": 10**6})
    assert memory_bytes(longest) < 600e6
