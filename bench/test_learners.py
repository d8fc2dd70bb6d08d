import numpy as np
import torch
from torch.nn.functional import huber_loss

import fastmec
from fastmec._learners.ddqn import ScaaDdqn
from tests.stepping import Stepper


def test_a_training_slot_against_its_torch_work(race, report, small):
    """Ours is a whole slot: the game, its reward, replay, nine knapsacks and torch.

    The bare side is the algorithm's four forward passes, Huber loss, backward pass and Adam step,
    on ready tensors and the learner's own network and optimiser.
    """
    slots = 5 if small else 20
    stepper = Stepper(fastmec.load_scenario())
    learner, twin = ScaaDdqn(), ScaaDdqn()
    for each in learner, twin:
        each.start(stepper.setup)
    cache = np.zeros(50, bool)

    def ours():
        nonlocal cache
        for _ in range(slots):
            cache = learner.decide(stepper.step(cache))

    for _ in range(50):  # past the exploration, which skips a forward pass
        ours()
    twin.set_state(learner.get_state())
    held = {name: torch.tensor(column) for name, column in twin.replay.columns.items()}
    before, after, now = held["state"][:8], held["state"][1:9], held["state"][9:10]
    caches, wanted = held["cache"][1:9].float(), held["reward"][1:9]

    def bare():
        for _ in range(slots):
            with torch.no_grad():
                twin.target(after)
                twin.network(after)
            twin.descend(huber_loss((twin.network(before) * caches).sum(1), wanted), 1e-4)
            with torch.no_grad():
                twin.network(now)

    our_time, bare_time = race(ours, bare, rounds=150)
    report("scaa-ddqn: a training slot / its bare torch work", our_time / bare_time, at_most=1.3)
    report("scaa-ddqn: microseconds a training slot", 1e6 * our_time / slots)
