import numpy as np
import pytest

import fastmec
from tests.games import draw_slot

SCENARIO = fastmec.load_scenario()
GOOD = {
    "gain": [1e-6, 1e-7],
    "upload_bytes": [1e6, 2e6],
    "cycles": [3e9, 4e9],
    "scenario": SCENARIO,
}


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange", "exact"])
def test_no_gain_no_work_and_nothing_to_send(solver):
    slot = fastmec.offload(
        [0, 1e-6, 1e-6, 0], [1e6, 1e6, 0, 0], [5e9, 0, 5e9, 5e9], SCENARIO, solver
    )
    assert slot.choice.tolist() == [0, 0, 1, 0]
    assert slot.energy == pytest.approx([25, 0, 0, 25])


def test_one_upload_costs_what_shannon_says():
    slot = fastmec.offload([4e-13 * 255], [3e6], [5e9], SCENARIO)
    assert slot.energy == pytest.approx([0.5 * 24e6 / (3e6 * 8)])
    assert slot.energy_by_move == pytest.approx([25, 0.5])


def test_the_scenarios_solver_is_the_default():
    assert fastmec.offload(**GOOD).choice.all()
    assert not fastmec.offload(**GOOD | {"scenario": SCENARIO.replace(solver="local")}).choice.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain": [1e-6]}, "have 1, 2 and 2"),
        ({"gain": []}, "gain: expected"),
        ({"gain": [[1e-6, 1e-6]]}, "have 1 x 2, 2 and 2"),
        ({"gain": [[[1e-6, 1e-6]]]}, "gain: expected"),
        ({"cached": [True]}, "cached: expected"),
        ({"tx_power": [1, 2, 3]}, "tx_power: expected"),
        ({"device_cpu": [1e9, 0]}, "device_cpu: each must be"),
        ({"gain": ["a", "b"]}, "gain: expected"),
        ({"gain": [1j, 1]}, "gain: expected"),
        ({"gain": [1e-6, np.nan]}, r"gain\[1\] is nan"),
        ({"upload_bytes": [-1, 1]}, r"upload_bytes\[0\] is -1"),
        ({"cycles": [np.inf, 1]}, r"cycles\[0\] is inf"),
        ({"scenario": "paper"}, "load_scenario"),
        ({"solver": "greediest"}, "unknown solver"),
        ({"slot": -1}, "slot"),
    ],
)
def test_bad_arguments_never_reach_a_kernel(change, message):
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.offload(**GOOD | change)


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange"])
def test_many_slots_at_once_are_the_single_calls(solver):
    scenario = SCENARIO.replace(users=12, delay_weight=1, on_miss="cloud", device_cpu=(5e8, 2e9))
    rng = np.random.default_rng(0)
    arrays = np.array([draw_slot(rng, scenario) for _ in range(400)]).swapaxes(0, 1)
    cached, power = rng.random((400, 12)) < 0.5, rng.uniform(0.1, 1, 12)
    many = fastmec.offload(*arrays, scenario, solver, slot=5, cached=cached, tx_power=power)
    for row in 0, 1, 341, 342, 399:
        one = fastmec.offload(
            *arrays[:, row], scenario, solver, slot=5 + row, cached=cached[row], tx_power=power
        )
        for name in "choice", "energy", "delay", "cost", "moves", "converged":
            assert np.array_equal(getattr(many, name)[row], getattr(one, name))
    with pytest.raises(fastmec.InputError, match="that slot alone"):
        many.cost_by_move  # noqa: B018


class FirstOnTheFirstChannel:
    def solve(self, game):
        choice = np.zeros(len(game.gain), int)
        choice[game.gain.argmax()] = 1
        return choice * np.isfinite(game.cost(choice * (game.cycles > 0))) * (game.cycles > 0)


@pytest.mark.parametrize("solver", ["offload-all", "random", FirstOnTheFirstChannel])
def test_a_solver_without_moves_steps_from_all_local_to_its_result(solver):
    game = *draw_slot(np.random.default_rng(1), SCENARIO), SCENARIO
    slot, local = (fastmec.offload(*game, each, device_cpu=7e8) for each in (solver, "local"))
    assert slot.choice.any()
    assert slot.cost_by_move.tolist() == [local.cost.sum(), slot.cost.sum()]


@pytest.mark.filterwarnings("error")
def test_a_pure_solvers_games_stay_true_over_many_slots():
    rng, kept = np.random.default_rng(0), []

    class Keeping(FirstOnTheFirstChannel):
        def solve(self, game):
            kept.append(game)
            return super().solve(game)

    arrays = np.stack([draw_slot(rng, SCENARIO) for _ in range(400)], axis=1)
    many = fastmec.offload(*arrays, SCENARIO, Keeping)
    assert np.array_equal(kept[0].energy(many.choice[0]), many.energy[0])
