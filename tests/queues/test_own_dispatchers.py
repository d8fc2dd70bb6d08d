"""A user's dispatcher: what it may return, and how it is copied and saved."""

import numpy as np
import pandas as pd
import pytest

import fastmec
from fastmec import CLOUD, PHONE, Dispatch, InputError
from tests.runs import assert_same_rows

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
SITES = pd.DataFrame({"x": [0, 100, 250, 5000], "y": 0, "server_cpu": [1e9, 0, 1e9, 1e9]})
TWO_USERS = {
    "queues": True,
    "slots": 3,
    "requests": "zipf",
    "idle_probability": 0,
    "forward_to": 2,
    "site_table": SITES,
    "user_table": pd.DataFrame({"x": [1, 2], "y": 0}),
}


class Answering:
    def __init__(self, answer):
        self.answer = answer

    def dispatch(self, seen):
        return self.answer(seen) if callable(self.answer) else self.answer


def run(answer, **settings):
    scenario = fastmec.load_scenario(**TWO_USERS | settings)
    return fastmec.run(scenario, ["none"], solver=Answering(answer))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0, 1], "user 1 cannot go to site 1, as that site has no server"),
        ([0, 2], r"user 1 cannot go to site 2, as that site does not hold the software of task \d"),
        ([3, 0], r"user 0 cannot go to site 3, as it is out of reach.*\[0, 1, 2\]"),
        ([0, 0.5], "user 1 cannot go to site 0.5"),
        ([0, np.nan], "user 1 cannot go to site nan"),
        ([0, CLOUD], 'user 1 cannot go to the cloud, as that needs on_miss = "cloud"'),
        ([0, 0, 0], r"site must be a number for each of the 2 users, not the shape \(3,\)"),
        (None, "site must be a number for each of the 2 users, not None"),
        ([True, False], "not true or false"),
        (Dispatch(0, offloaded=[1, 1.2]), "user 1 got offloaded = 1.2; it must be from 0 to 1"),
        (Dispatch(0, offloaded=np.nan), "user 0 got offloaded = nan"),
        (
            Dispatch(0, channel=11),
            "user 0 got channel = 11; it must be a whole number from 0 to 10",
        ),
        (Dispatch(0, channel=1.5), "user 0 got channel = 1.5"),
        (Dispatch(0, tx_power=0.6), "user 0 got tx_power = 0.6; it must be from 0 to 0.5"),
        (Dispatch(PHONE, device_cpu=[1e9, -1]), "user 1 got device_cpu = -1"),
    ],
)
def test_a_choice_that_is_not_allowed_names_the_slot_the_user_and_the_reason(answer, words):
    with pytest.raises(InputError, match=f"'Answering', slot 0: .*{words}"):
        run(answer)


def test_what_concerns_nobody_is_ignored():
    junk = Dispatch(99, offloaded=np.nan, channel=-4, tx_power=np.inf, device_cpu=-1)
    assert not run(junk, idle_probability=1)["cost"].any()
    assert_same_rows(run(Dispatch(2, offloaded=0)), run(PHONE))


def test_a_decision_that_the_access_has_no_use_for_is_warned_of_once():
    with pytest.warns(fastmec.FastmecWarning) as caught:
        run(Dispatch(0, band=2))
    assert (
        sum('band, which has no effect with access = "channels"' in str(w.message) for w in caught)
        == 1
    )


def test_changing_what_it_is_shown_changes_nothing():
    def meddle(seen):
        for values in vars(seen).values():
            if isinstance(values, np.ndarray):
                values[...] = np.zeros((), values.dtype)
        return 0

    assert_same_rows(run(meddle), run(0))


class Solving:
    def solve(self, game):
        return np.zeros(len(game.gain))


@pytest.mark.parametrize(
    ("queues", "given", "words"),
    [
        (True, Solving, r"has solve\(\), which is for a scenario with queues = false"),
        (False, Answering(PHONE), r"has dispatch\(\), which is for a scenario with queues = true"),
        (True, object, r"has no method dispatch\(\)"),
    ],
)
def test_a_solver_is_no_dispatcher(queues, given, words):
    with pytest.raises(InputError, match=words):
        fastmec.run(fastmec.load_scenario(queues=queues), ["none"], solver=given)


class Wary:
    """Offloads the less, the more of its uploads have been dropped."""

    def start(self, setup):
        self.rng, self.drops = setup.rng, np.zeros(setup.scenario.users)

    def dispatch(self, seen):
        lost = seen.ended.query("dropped and site >= 0")
        np.add.at(self.drops, lost["user"], 1)
        return np.where(self.rng.random(len(seen.site)) < 1 / (1 + self.drops), seen.site, PHONE)


class SavedWary(Wary):
    def get_state(self):
        return {"drops": self.drops}

    def set_state(self, state):
        self.drops = state["drops"].copy()


@pytest.mark.parametrize("kind", [Wary, SavedWary])
def test_one_that_learns_resumes_and_has_a_copy_for_each_policy(kind, tmp_path):
    scenario = fastmec.load_scenario("tang-wong", users=10, slots=30, idle_probability=0.2)
    whole = fastmec.run(scenario, ["none", "lru"], solver=kind())
    assert np.array_equal(*whole["cost"].T)
    fastmec.run(scenario.replace(slots=19), ["none", "lru"], tmp_path / "r.h5", solver=kind())
    assert_same_rows(fastmec.resume(tmp_path / "r.h5", 30, solver=kind()), whole)
    if kind is SavedWary:
        assert whole.solver_state("lru")["drops"].sum() > 10
