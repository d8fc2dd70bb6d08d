"""The queues and the built-in dispatchers against their plain twin, on small random cities."""

import copy
from collections import Counter

import numpy as np
import pytest

import fastmec
from fastmec import CLOUD, PHONE
from tests.queues.cities import Whims, only_sites, run_city, small_city, twin_of

pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
CLOSE = {"rtol": 1e-7, "atol": 1e-9}


def by(key, count, tasks, figure):
    tasks = list(tasks)
    return np.bincount([getattr(t, key) for t in tasks], [*map(figure, tasks)], count)


def assert_same_slot(result, twin, slot, energy):
    s, ended = result.scenario, [task for task in twin.ended if task.ended_in == slot]
    delay, dropped = sum(task.delay for task in ended), sum(task.dropped for task in ended)
    expected = {
        "energy": energy,
        "delay": delay,
        "cost": s.cost(energy, delay) + s.drop_cost * dropped,
        "finished": len(ended) - dropped,
        "dropped": dropped,
        "late": sum(task.late for task in ended),
        "under_way": len(twin.tasks),
        "phone_backlog": sum(task.local > 0 for task in twin.tasks),
        "radio_backlog": sum(task.unsent > 0 for task in twin.tasks),
        "server_backlog": sum(task.remote > 0 and not task.unsent for task in twin.tasks),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(result[name][slot, 0], value, err_msg=f"{name} {slot}", **CLOSE)


@pytest.mark.parametrize("seed", range(40))
def test_every_figure_and_all_that_a_dispatcher_sees(seed):
    result = run_city(small_city(seed), whims := Whims())
    twin, users, cells = twin_of(result), result.scenario.users, result.scenario.cells
    for slot, (seen, decided) in enumerate(zip(whims.seen, whims.decided, strict=True)):
        away = [task for task in twin.tasks if task.site >= 0 and task.remote]
        backlogs = {
            "phone_cycles": by("user", users, twin.tasks, lambda task: task.local),
            "radio_bytes": by("user", users, twin.tasks, lambda task: task.unsent),
            "server_cycles": by("site", cells, away, lambda task: task.remote),
            "server_tasks": by("site", cells, away, lambda task: 1),
        }
        for name, values in backlogs.items():
            np.testing.assert_allclose(getattr(seen, name), values, rtol=1e-6, err_msg=name)
        for user in range(users):
            sites = [n for n in twin.options(slot, user) if n >= 0] if seen.requests[user] else []
            assert seen.sites[user][seen.allowed[user]].tolist() == sites
        ended = [task for task in twin.ended if task.ended_in == slot - 1]
        assert len(seen.ended) == len(ended)
        for name in "slot", "user", "task", "site", "delay", "energy", "cost", "dropped", "late":
            expected = [float(getattr(task, name)) for task in ended]
            np.testing.assert_allclose(seen.ended[name].astype(float), expected, **CLOSE)
        assert_same_slot(result, twin, slot, twin.play(slot, decided))
    ended = np.cumsum(result["finished"] + result["dropped"])
    assert np.array_equal(result["active"].cumsum(), ended + result["under_way"][:, 0])


@pytest.mark.parametrize("dispatcher", ["local", "offload-all", "random", "selfish", "cooperative"])
@pytest.mark.parametrize("seed", range(40, 46))
def test_a_built_in_dispatcher_makes_allowed_choices_which_are_played_alike(seed, dispatcher):
    result = run_city(small_city(seed), dispatcher)
    twin = twin_of(result)
    for slot, sites in enumerate(result["user_site"][:, 0]):
        counts = Counter()
        for user in np.flatnonzero(result["request"][slot]):
            options, task = twin.options(slot, user), result["request"][slot, user] - 1
            holders = [n for n in options if n >= 0 and twin.holds(slot, n, task)]
            nearest = [*holders, *options[1:], PHONE][0]
            assert sites[user] in {"local": [PHONE], "offload-all": [nearest]}.get(
                dispatcher, options
            )
            counts["offloaded"] += sites[user] != PHONE
            counts["in_cloud"] += sites[user] == CLOUD
            counts["forwarded"] += sites[user] not in (PHONE, CLOUD, twin.site(slot, user))
        assert all(result[n][slot, 0] == counts[n] for n in ("offloaded", "in_cloud", "forwarded"))
        assert_same_slot(result, twin, slot, twin.play(slot, only_sites(sites)))


def cost_of_trying(twin, slot, user, site):
    """Of this user's new task, if no other task came after those that the twin has."""
    trial = copy.copy(twin)
    trial.tasks, trial.ended = copy.deepcopy([t for t in twin.tasks if t.user == user]), []
    trial.admit(slot, user, site, 1)
    task, nothing = trial.tasks[-1], only_sites(np.full(twin.s.users, PHONE))
    trial.heard = lambda _, user, first=slot: twin.heard(first, user)
    while task in trial.tasks:
        trial.play(slot, nothing, arriving=False)
        slot += 1
    return task.cost


@pytest.mark.parametrize("seed", range(50, 58))
def test_selfish_takes_the_truly_least_cost_where_no_user_bears_on_another(seed):
    apart = {"access": "fixed", "server_sharing": "none", "mobility": "none", "users": 3}
    result = run_city(small_city(seed, slots=15, **apart), "selfish")
    twin = twin_of(result)
    for slot, sites in enumerate(result["user_site"][:, 0]):
        for user in np.flatnonzero(result["request"][slot]):
            costs = {n: cost_of_trying(twin, slot, user, n) for n in twin.options(slot, user)}
            assert costs[sites[user]] <= min(costs.values()) + 1e-8
        twin.play(slot, only_sites(sites))


class Asking:
    def start(self, setup):
        self.rng, self.answers, self.has_room = setup.rng, [], setup.cell_cache_size[:, None] > 0

    def decide_network(self, seen):
        empty = seen.cost_with(np.zeros_like(seen.cache))
        self.answers.append((seen.cost_with(seen.cache), seen.cell_cost_with(seen.cache)))
        assert seen.saving == pytest.approx(empty - self.answers[-1][0])
        assert seen.cell_saving.sum() == pytest.approx(seen.saving, abs=1e-9)
        assert seen.user_cost.sum() == pytest.approx(seen.cost)
        return (self.rng.random(seen.cache.shape) < 0.5) & self.has_room


@pytest.mark.parametrize("seed", range(60, 68))
def test_a_what_if_has_each_request_alone_in_empty_queues(seed):
    policy = Asking()
    result = fastmec.run(small_city(seed, slots=4, deadline=True), [policy], record="users")
    twin = twin_of(result)
    for slot, (cost, by_cell) in enumerate(policy.answers):
        expected = np.zeros(result.scenario.cells)
        for user in np.flatnonzero(result["request"][slot]):
            tried = [cost_of_trying(twin, slot, user, n) for n in twin.options(slot, user)]
            expected[twin.site(slot, user)] += min(tried)
        np.testing.assert_allclose(by_cell, expected, **CLOSE)
        assert cost == pytest.approx(expected.sum())


def test_random_is_uniform_over_the_phone_and_the_servers():
    result = fastmec.run("tang-wong", solver="random", record="users")
    shares = np.bincount(result["user_site"][:, 0][result["request"] > 0] + 1)
    np.testing.assert_allclose(shares / shares.sum(), 1 / 6, atol=0.01)
