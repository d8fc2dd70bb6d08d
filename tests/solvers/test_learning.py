import threading

import numpy as np
import pytest

import fastmec
from tests.runs import assert_same_rows
from tests.solvers import learners
from tests.solvers.learners import Cautious, Saved
from tests.sweeps.support import SMALL, sweep_here

pytestmark = pytest.mark.filterwarnings("error:.*in two ways", "ignore:.*uploads were rejected")

SCENARIO = fastmec.load_scenario(slots=14, tasks=8, channels=3, on_late="local")


class Curious:
    """Asks for everything that could make the engine play a slot again."""

    def start(self, setup):
        self.choices = []

    def decide(self, seen):
        self.choices.append(seen.choice)
        assert seen.cost_with(seen.cache) == seen.cost
        assert seen.saving == seen.cost_with(np.zeros(8)) - seen.cost
        return np.arange(8) < 3


def copies_of(solver):
    """The class, and the list that its started objects join."""
    started = []

    class Listed(solver):
        def start(self, setup):
            super().start(setup)
            started.append(self)

    return Listed, started


@pytest.mark.parametrize("record", ["totals", "users"])
def test_each_policys_copy_is_asked_and_told_once_of_each_real_slot(record):
    (solver, copies), curious = copies_of(Cautious), Curious()
    given = solver()
    result = fastmec.run(SCENARIO, ["lru", "forecast", curious], solver=given, record=record)
    assert len(copies) == 3
    assert not vars(given)
    for column, copy in enumerate(copies):
        assert [slot for slot, what_if in copy.asked if not what_if] == list(range(14))
        assert [(game.slot, game.what_if) for game, _ in copy.told] == [(n, 0) for n in range(14)]
        assert any(what_if for _, what_if in copy.asked) == (column > 0)
        for name in "energy", "delay", "cost", "rejected":
            sums = [getattr(outcome, name).sum() for _, outcome in copy.told]
            assert sums == pytest.approx(result[name][:, column])
    assert result["rejected"].any(axis=0).all()
    assert np.array_equal(curious.choices, [outcome.choice for _, outcome in copies[2].told])


def test_it_is_told_the_requests_and_the_cache():
    solver, copies = copies_of(Cautious)
    result = fastmec.run(SCENARIO, ["lru"], solver=solver, record="users")
    for slot, (game, outcome) in enumerate(copies[0].told):
        assert np.array_equal(game.requests, result["request"][slot])
        assert np.array_equal(game.cache, result["cache"][slot, 0])
        assert np.array_equal(outcome.choice, result["choice"][slot, 0])
        assert np.array_equal(game.cost(outcome.choice), outcome.cost)
        assert not outcome.choice[outcome.rejected].any()


def test_other_policies_and_the_length_of_blocks_change_nothing(monkeypatch):
    together = fastmec.run(SCENARIO, [Curious, "lru", "forecast"], solver=Cautious)
    monkeypatch.setattr("fastmec._engine.pacing.BLOCK_SECONDS", 0)
    alone = fastmec.run(SCENARIO, ["forecast"], solver=Cautious)
    assert np.array_equal(alone["energy"][:, 0], together["energy"][:, 2])


@pytest.mark.parametrize("solver", [Cautious, Saved, f"{learners.__file__}:Saved"])
def test_a_resumed_run_equals_one_long_run(tmp_path, solver):
    policies, path = ["lru", "forecast", Curious], tmp_path / "run.h5"
    fastmec.run(SCENARIO.replace(slots=9), policies, path, solver=solver, record="users")
    result = fastmec.resume(path, 14, policies=[Curious], solver=solver)
    assert_same_rows(result, fastmec.run(SCENARIO, policies, solver=solver, record="users"))
    assert result.policy_state("lru")
    with pytest.raises(fastmec.InputError, match="no saved state of policy"):
        result.policy_state("Curious")
    if solver is Cautious:
        with pytest.raises(fastmec.InputError, match="no saved state of its solver"):
            result.solver_state("lru")
    else:  # only the copy of the policy without a state was replayed
        assert [result.solver_state(name)["lessons"] for name in result.policies] == [5, 5, 14]


def test_the_result_has_each_copys_trained_state():
    solver, copies = copies_of(Saved)
    result = fastmec.run(SCENARIO, ["none", "lru"], solver=solver)
    assert (result.solver_state("none")["keenness"] == 0.9).all()
    assert np.array_equal(result.solver_state("lru")["keenness"], copies[1].keenness)
    assert (copies[1].keenness != 0.9).any()


def test_each_run_of_a_sweep_trains_a_copy():
    settings = {"on_late": "local", "channels": 3}
    table = sweep_here(settings=settings | {"solver": Saved()}, from_slot=0).to_xarray()
    run = fastmec.run(fastmec.load_scenario(seed=1, **SMALL | settings), ["lru"], solver=Saved)
    swept = table["energy"].sel(seed=1, policy="lru")
    assert float(swept.mean()) == pytest.approx(run["energy"].mean())


def test_offload_trains_a_copy_on_its_slots_in_order():
    rng, given = np.random.default_rng(0), Cautious()
    arrays = rng.exponential(1e-7, (900, 5)), np.full((900, 5), 4e6), rng.uniform(0, 5e9, (900, 5))
    many = fastmec.offload(*arrays, SCENARIO, given, slot=3)
    assert not vars(given)
    assert many.solver.asked == [(slot, False) for slot in range(3, 903)]
    assert np.array_equal(many.choice, [outcome.choice for _, outcome in many.solver.told])
    game, outcome = many.solver.told[0]
    assert np.array_equal(game.energy(outcome.choice), many.energy[0])
    assert game.cache[game.requests - 1].all()
    one = fastmec.offload(*(array[0] for array in arrays), SCENARIO, given, slot=3)
    assert np.array_equal(one.choice, many.choice[0])
    assert one.cost_by_move[-1] == one.cost.sum()


@pytest.mark.parametrize(
    "method", [lambda _: 1 / 0, lambda _, a, b, c: 1 / 0, lambda _, epochs=1, size=8: 1 / 0, 0.5]
)
def test_a_learn_that_was_written_for_other_arguments_is_left_alone(method):
    class Released:
        learn = start = method

        def solve(self, game):
            self.slot = game.slot
            return np.zeros(20)

    solver = Released()
    with pytest.warns(fastmec.FastmecWarning) as warned:
        fastmec.run(SCENARIO, ["lru"], solver=solver)
    assert solver.slot == 13
    assert any("learn that is never called" in str(each.message) for each in warned)
    with pytest.warns(fastmec.FastmecWarning, match="never called"):
        fastmec.offload(*np.ones((3, 20)), SCENARIO, solver)


def test_hooks_with_optional_arguments_of_other_names_are_called():
    calls = []

    class Loose:
        def start(self, given=None):
            calls.append(given.scenario.users)

        def solve(self, game):
            return np.zeros(20)

        def learn(self, game, result=None, rate=0.1):
            calls.append((game.slot, len(result.cost), rate))

    fastmec.run(SCENARIO.replace(slots=2), ["lru"], solver=Loose)
    assert calls == [20, (0, 20, 0.1), (1, 20, 0.1)]


def test_its_faults_name_the_solver_and_the_place():
    class Faulty(Saved):
        def learn(self, game, outcome):
            return 1 / (game.slot - 6)

    with pytest.raises(ZeroDivisionError, match="in solver 'Faulty', slot 6"):
        fastmec.run(SCENARIO, ["lru"], solver=Faulty)
    with pytest.raises(fastmec.InputError, match='set on_late = "local"'):
        fastmec.run(SCENARIO.replace(on_late="error"), ["lru"], solver=Saved)
    locked = Saved()
    locked.lock = threading.Lock()
    with pytest.raises(fastmec.InputError, match=r"'Saved' must be copied.*pass its class"):
        fastmec.run(SCENARIO, ["lru"], solver=locked)


def test_a_solver_that_does_not_learn_is_started_once_too():
    class Prepared:
        def __init__(self):
            self.users = []

        def start(self, setup):
            self.users.append(setup.scenario.users)

        def solve(self, game):
            return np.zeros(self.users[-1])

    fastmec.run(SCENARIO, ["lru", "lfu"], solver=(solver := Prepared()))
    fastmec.offload([1e-6] * 3, [1e6] * 3, [1e9] * 3, SCENARIO, solver)
    assert solver.users == [SCENARIO.users, 3]
