import numpy as np
import pytest

import fastmec

SCENARIO = fastmec.load_scenario(slots=12)


class Scripted:
    """Caches the first three tasks, but answers `wrong` after slot 4."""

    def __init__(self, wrong=None):
        self.wrong, self.seen = wrong, []

    def start(self, setup):
        self.setup = setup

    def decide(self, seen):
        self.seen.append(seen)
        if seen.slot == 4 and self.wrong is not None:
            return self.wrong() if callable(self.wrong) else self.wrong
        return [1, 1, 1] + [0] * 47


class FirstComeAlone:
    def solve(self, game):
        choice = np.zeros(len(game.gain), int)
        for user in np.flatnonzero(game.cycles):
            choice[user] = choice.max() + 1
            if (
                choice[user] > game.scenario.channels
                or game.energy(choice)[user] >= game.local_energy[user]
            ):
                choice[user] = 0
        return choice


def test_a_policy_sees_the_slot_that_the_file_records():
    policy = Scripted()
    result = fastmec.run(SCENARIO, ["none", policy], record="users")
    assert result.policies == ("none", "Scripted")
    assert np.array_equal(policy.setup.software_bytes, result["task_software_bytes"])
    for slot, seen in enumerate(policy.seen):
        empty, energy = result["energy"][slot]
        assert (seen.slot, seen.energy, seen.saving) == (slot, energy, empty - energy)
        assert (seen.energy_with(seen.cache), seen.energy_with([0] * 50)) == (energy, empty)
        assert seen.user_energy.sum() == pytest.approx(energy)
        assert np.array_equal(seen.requests, result["request"][slot])
        assert np.array_equal(seen.counts, np.bincount(seen.requests, minlength=51)[1:])
        assert np.array_equal(seen.gains, result["gain"][slot])
        assert np.array_equal(seen.choice, result["choice"][slot, 1])
        assert seen.cache.sum() == (3 if slot else 0)


def test_a_policy_cannot_spoil_what_others_see():
    class Vandal:
        def decide(self, seen):
            seen.requests[:], seen.gains[:], seen.counts[:] = 999, 0, 0
            return np.zeros(50)

    spoiled = fastmec.run(SCENARIO, [Vandal, "lmp"], threads=1)
    assert np.array_equal(spoiled["energy"], fastmec.run(SCENARIO, ["none", "lmp"])["energy"])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (np.ones(50), r"holds [\d,]+ bytes, over the cache size of 2,000,000,000"),
        ([3, 7], r"each of the 50 tasks, not the shape \(2,\)"),
        (lambda: None, "not None"),
        (np.full(50, np.nan), "task 0 has nan"),
        (np.full(50, 0.5), "task 0 has 0.5"),
    ],
)
def test_a_wrong_cache_names_the_policy_and_the_slot(wrong, message):
    with pytest.raises(fastmec.InputError, match=f"policy 'Scripted', slot 4: .*{message}"):
        fastmec.run(SCENARIO, [Scripted(wrong)])


def test_a_policys_own_error_keeps_its_traceback_and_gains_the_slot():
    with pytest.raises(ZeroDivisionError, match="in policy 'Scripted', slot 4"):
        fastmec.run(SCENARIO, [Scripted(lambda: 1 / 0)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "cannot read the policy file"),
        ("class Mine:\n  def decide(self, seen)\n", "line 2"),
        ("\nimport no_such_module\n", "line 2: ModuleNotFoundError"),
        ("class Mien: ...", "did you mean 'Mien'"),
        ("class Mine: ...", r"no method decide\(\)"),
        ("class Mine:\n  def __init__(self, size): ...", "without arguments"),
        ("class Mine:\n  name = 'lru'\n  def decide(self, seen): ...", "is a built-in policy"),
    ],
)
def test_a_bad_policy_file_is_explained(tmp_path, source, message):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.run(SCENARIO, [f"{tmp_path}/mine.py:Mine"])


def test_a_policy_file_as_windows_saves_it(tmp_path):
    path, source = (
        tmp_path / "MINE.PY",
        "class Mine:\r\n  def decide(self, seen): return seen.cache",
    )
    path.write_bytes(source.encode("utf-8-sig"))
    assert fastmec.run(SCENARIO, [f"{path}:Mine"]).policies == ("Mine",)
    path.write_bytes(source.encode("utf-16"))
    with pytest.raises(fastmec.InputError, match="save it as UTF-8"):
        fastmec.run(SCENARIO, [f"{path}:Mine"])


def test_a_solver_of_ones_own_is_costed_like_the_built_in_ones():
    # With a channel for everyone, both give each user who gains a channel to itself.
    scenario = SCENARIO.replace(channels=20, bandwidth=6e7, update_order="index")
    own = fastmec.run(scenario, ["lru", Scripted], solver=FirstComeAlone, record="users")
    built_in = fastmec.run(scenario, ["lru", Scripted], record="users")
    assert own.scenario.solver == "FirstComeAlone (own)"
    for name in "choice", "energy", "offloaded", "late":
        assert np.array_equal(own[name], built_in[name])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda game: [0, 1], "expected 20 choices"),
        (lambda game: (game.cycles > 0) * 11, "a channel from 1 to 10"),
        (lambda game: (game.cycles > 0) * -1, "a channel from 1 to 10"),
        (lambda game: (game.cycles > 0) * 0.5, "the choice 0.5"),
        (lambda game: game.cycles == 0, "is idle"),
        (lambda game: (game.cycles > 0) * 7, "misses the 5 s deadline on channel 7"),
    ],
)
def test_a_wrong_choice_names_the_solver_and_the_slot(answer, message):
    class Wrong:
        def solve(self, game):
            return answer(game) if game.slot == 6 else np.zeros(20)

    with pytest.raises(fastmec.InputError, match=f"'lru': solver 'Wrong', slot 6: .*{message}"):
        fastmec.run(SCENARIO.replace(idle_probability=0.4), ["lru"], solver=Wrong())


class Counting(FirstComeAlone):
    """Keeps state: every third answer is all-local."""

    def __init__(self):
        self.calls = []

    def solve(self, game):
        self.calls.append((game.slot, game.cached.tobytes()))
        return super().solve(game) * (len(self.calls) % 3 > 0)


def test_a_solver_that_keeps_state_is_called_in_a_fixed_order_and_warned_of(monkeypatch):
    solvers, energies = [Counting(), Counting()], []
    for solver, seconds in zip(solvers, [0, 100], strict=True):
        monkeypatch.setattr("fastmec._engine.pacing.BLOCK_SECONDS", seconds)
        with pytest.warns(fastmec.FastmecWarning, match="answered the same game .* in two ways"):
            result = fastmec.run(SCENARIO, ["lru", Scripted, "forecast"], solver=solver)
        energies.append(result["energy"])
    assert solvers[0].calls == solvers[1].calls
    assert np.array_equal(*energies)


@pytest.mark.filterwarnings("error::fastmec.FastmecWarning")
def test_a_solver_that_draws_from_the_games_generator_is_not_warned_of():
    class Coin(FirstComeAlone):
        def solve(self, game):
            return super().solve(game) * game.rng.integers(2, size=20)

    assert fastmec.run(SCENARIO, ["lru", "lmp"], solver=Coin)["offloaded"].any()


def test_a_solver_sees_the_delays_and_costs_of_its_choices():
    seen = []

    class Watching(FirstComeAlone):
        def solve(self, game):
            choice, nobody = super().solve(game), np.zeros(20)
            assert np.array_equal(game.cost(nobody), game.local_cost)
            assert np.array_equal(game.delay(nobody), game.local_delay)
            seen.append((game.cost(choice).sum(), game.cached, game.upload_bytes))
            return choice

    policy = Scripted()
    fastmec.run(SCENARIO.replace(delay_weight=2, on_miss="cloud"), [policy], solver=Watching)
    (cost, cached, upload_bytes), last = seen[-1], policy.seen[-1]
    assert cost == pytest.approx(last.cost)
    assert np.array_equal(cached, np.isin(last.requests, [1, 2, 3]))
    assert np.array_equal(upload_bytes, np.append(0, policy.setup.input_bytes)[last.requests])


def test_an_upload_that_on_miss_forbids_is_explained():
    class Everyone:
        def solve(self, game):
            return game.cycles > 0

    with pytest.raises(fastmec.InputError, match='not cached, which on_miss = "local" keeps local'):
        fastmec.run(SCENARIO.replace(on_miss="local", deadline=False), ["lru"], solver=Everyone)
