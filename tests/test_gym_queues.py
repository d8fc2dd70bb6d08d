"""Queues-v0, its vector environment, and the caching environments with queues."""

import copy
import pickle

import numpy as np
import pytest

import fastmec

gymnasium = pytest.importorskip("gymnasium")

SMALL = {"cells": 3, "users": 9, "tasks": 6, "slots": 30, "cache_size": "300 MB"}
BUSY = SMALL | {"scenario": "5g", "arrival_rate": "40/s", "cache_period": 2}
# Cells that interfere, phones that differ, a priced backhaul and no drops.
UNEVEN = BUSY | {"access": "channels", "channels": 2, "heard_by": 2, "deadline": False}
UNEVEN |= {"tx_power": [0.1, 0.3], "device_cpu": [1e9, 2e9], "fetch_price": "1 J/GB"}
TANG_WONG = {"scenario": "tang-wong", "users": 8, "slots": 30, "idle_probability": 0.4}
CLONES = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]
pytestmark = pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")


def make(settings, **more):
    return gymnasium.make("fastmec/Queues-v0", **settings | more)


def scenario_of(settings, **more):
    return fastmec.load_scenario((keys := settings | more).pop("scenario"), **keys)


def actions_for(env, count):
    env.action_space.seed(0)
    return [env.action_space.sample() for _ in range(count)]


class LastSeen:
    """A policy that decides slot by slot, from what the users did."""

    def decide_network(self, seen):
        caches = np.zeros_like(seen.cache)
        caches[:, seen.requests[seen.user_cost.argmax()] - 1] = True
        return caches


class Replay:
    """The documented meaning of actions, as a dispatcher."""

    def __init__(self, actions):
        self.actions, self.seen = actions, []

    def dispatch(self, seen):
        users, action = np.arange(len(seen.site)), self.actions[seen.slot]
        places = np.insert(seen.sites, [0, seen.sites.shape[1]], [fastmec.PHONE, fastmec.CLOUD], 1)
        allowed = np.column_stack([users >= 0, seen.allowed, seen.requests > 0])
        allowed = allowed[:, : None if seen.scenario.on_miss == "cloud" else -1]
        self.seen.append((seen, allowed))
        if action.dtype.kind == "i":
            return places[users, action * allowed[users, action]]
        action = action.reshape(len(users), -1).astype(float)
        share, power, speed = (action[:, -3:].T + 1) / 2
        site = places[users, np.where(allowed, action[:, :-3], -2).argmax(axis=1)]
        return fastmec.Dispatch(site, share, None, power * seen.tx_power, speed * seen.device_cpu)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("continuous", [False, True])
def test_the_checkers_find_nothing(continuous):
    from gymnasium.utils.env_checker import check_env
    from stable_baselines3.common import env_checker

    check_env(make(TANG_WONG, continuous=continuous).unwrapped)
    env_checker.check_env(make(BUSY, continuous=continuous).unwrapped)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    ("settings", "policy"), [(TANG_WONG, "none"), (BUSY, LastSeen), (UNEVEN, "lru")]
)
def test_an_episode_is_the_run_with_the_same_choices(settings, policy, continuous):
    env = make(settings, policy=policy, continuous=continuous, penalty=3)
    dispatcher = Replay(actions := actions_for(env, 30))
    run = fastmec.run(scenario_of(settings, seed=4), [policy], solver=dispatcher)
    (observation, info), ended, rejections = env.reset(seed=4), 0, 0
    for slot, (action, (seen, allowed)) in enumerate(zip(actions, dispatcher.seen, strict=True)):
        assert observation in env.observation_space
        assert np.array_equal(info["action_mask"], allowed)
        assert np.array_equal(env.unwrapped.action_masks(), allowed.ravel())
        if slot % 10 == 9:
            table = seen.ended[["user", "slot", "cost", "delay", "dropped"]]
            assert sorted(info["ended"]) == sorted(table.itertuples(index=False, name=None))
        observation, reward, terminated, truncated, info = env.step(action)
        assert (info["slot"], terminated, truncated) == (slot, False, slot == 29)
        for key in "energy", "delay", "cost", "fetched_bytes":
            assert info[key] == pytest.approx(run[key][slot, 0], rel=1e-12)
        rejected = np.zeros(len(allowed), bool)
        if not continuous:
            rejected = (seen.requests > 0) & ~allowed[np.arange(len(allowed)), action]
        assert np.array_equal(info["rejected"], rejected)
        assert reward == -info["cost"] - 3 * rejected.sum()
        ended, rejections = ended + len(info["ended"]), rejections + rejected.sum()
    assert ended
    assert (rejections > 0) == (settings is not TANG_WONG and not continuous)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(actions[0])


def test_the_entries_of_an_observation():
    """Tasks of 2.8 Mbit take 0.2 s to send, 0.33 s on the phone and 0.02 s on a server."""
    env = make(TANG_WONG, users=1, cells=1, forward_to=0, input_size="2.8 Mbit", idle_probability=0)
    cycles = 2.8e6 * 297

    def expected(cpu_wait, radio_wait, queued):
        user = [cpu_wait, radio_wait, 1, cycles / 2.5e9, 0.2]
        phone, site = cpu_wait + 0.4, radio_wait + 0.3
        seconds = np.array([*user, 0, phone, phone, 0, site, site, queued * cycles / 41.8e9])
        return pytest.approx([1, *seconds / (seconds + 1)], abs=1e-6)

    assert env.reset(seed=0)[0] == expected(0, 0, 0)
    assert env.step([0])[0] == expected(0.3, 0, 0)
    assert env.step([1])[0] == expected(0.2, 0.1, 1)


def test_the_idle_show_only_their_waits_and_forbidden_options_show_ones():
    env = make(BUSY, policy="none")
    observation, info = env.reset(seed=1)
    rows = observation.reshape(9, 7 + 3 * 5)
    active = rows[:, 0] == 1
    assert 0 < active.sum() < 9
    assert not rows[~active].any()
    assert (rows[active, 10:19] == 1).all()
    assert info["action_mask"].tolist() == [[1, 0, 0, 0, int(each)] for each in active]


@pytest.mark.parametrize(
    ("settings", "more"),
    [(TANG_WONG, {}), (BUSY, {"continuous": True}), (UNEVEN, {"penalty": 2, "policy": "gdsf"})],
)
def test_each_copy_is_a_single_environment(settings, more):
    from gymnasium.wrappers.vector import DictInfoToList

    arguments = settings | more | {"slots": 14}
    native = gymnasium.make_vec("fastmec/Queues-v0", 3, **arguments)
    singles = gymnasium.make_vec("fastmec/Queues-v0", 3, "sync", **arguments)
    assert type(native).__name__ == "QueuesVectorEnv"
    assert native.observation_space == singles.observation_space
    assert native.action_space == singles.action_space
    native, singles = DictInfoToList(native), DictInfoToList(singles)
    unseeded = native.reset()
    np.testing.assert_equal(native.reset(seed=0), unseeded)
    np.testing.assert_equal(native.reset(seed=[7, 2, 9]), singles.reset(seed=[7, 2, 9]))
    for action in actions_for(native, 35):
        ours, theirs = native.step(action), singles.step(action)
        for info in ours[4]:
            if "ended" in info:
                info["ended"] = info["ended"][info["ended"]["slot"] >= 0].tolist()
        np.testing.assert_equal(ours, theirs)


def test_released_names_keep_their_vector_environment():
    for name in "Caching", "Offloading":
        envs = gymnasium.make_vec(f"fastmec/{name}-v0", 1)
        assert isinstance(envs, gymnasium.vector.SyncVectorEnv)


def test_a_later_episode_has_the_following_requests_and_empty_queues():
    env, long = make(TANG_WONG, slots=6), make(TANG_WONG)
    env.reset(seed=2), long.reset(seed=2)
    for _ in range(6):
        env.step(np.zeros(8, int))
        going_on = long.step(np.zeros(8, int))[0].reshape(8, -1)
    fresh = env.reset()[0].reshape(8, -1)
    assert np.array_equal(fresh[:, [0, 3, 4, 5, 6]], going_on[:, [0, 3, 4, 5, 6]])
    assert going_on[:, 1].any()
    assert not fresh[:, 1].any()
    assert env.step(np.zeros(8, int))[4]["slot"] == 6


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("kind", ["planned", "decided", "vector"])
def test_a_copy_goes_on_like_the_original(clone, kind):
    env = make(UNEVEN, policy=LastSeen() if kind == "decided" else "lru")
    if kind == "vector":
        env = gymnasium.make_vec("fastmec/Queues-v0", 2, **UNEVEN)
    env.reset(seed=3)
    actions = actions_for(env, 20)
    for action in actions[:9]:
        env.step(action)
    twin = clone(env)
    for action in actions[9:]:
        np.testing.assert_equal(twin.step(action), env.step(action))


class Counting:
    """A dispatcher with a state."""

    slots = 0

    def dispatch(self, seen):
        self.slots += 1
        return np.where(seen.phone_cycles > 0, fastmec.CLOUD, fastmec.PHONE)

    def get_state(self):
        return {"slots": self.slots}

    def set_state(self, state):
        self.slots = int(state["slots"])


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("solver", ["cooperative", Counting])
@pytest.mark.parametrize("cells", [1, 3])
def test_caching_agents_play_the_queues_and_copies_keep_them(cells, solver, clone):
    from fastmec.pettingzoo import parallel_env

    class First:
        def decide_network(self, seen):
            return np.broadcast_to(np.arange(6) == 0, seen.cache.shape)

    scenario = scenario_of(BUSY, cells=cells, forward_to=cells - 1, slots=16)
    costs, cache = fastmec.run(scenario, [First], solver=solver)["cost"][:, 0], np.arange(6) == 0
    if cells == 1:
        env, action = gymnasium.make("fastmec/Caching-v0", scenario=scenario, solver=solver), cache
    else:
        env = parallel_env(scenario, solver=solver)
        action = dict.fromkeys(env.possible_agents, cache)
    env.reset()
    for slot in range(1, 16):
        env = clone(env) if slot == 9 else env
        info = env.step(action)[4]
        cost = info["cost"] if cells == 1 else sum(each["cost"] for each in info.values())
        assert cost == pytest.approx(costs[slot], rel=1e-12)
    assert getattr(env.unwrapped.solver, "slots", None) == (16 if solver is Counting else None)


def test_a_trace_starts_again_with_empty_queues_and_the_same_dispatcher(tmp_path):
    (tmp_path / "trace.csv").write_text("time,user,task\n0,a,x\n0.01,a,y\n0.02,a,x\n")
    arguments = {"cells": 1, "forward_to": 0, "trace": {"file": tmp_path / "trace.csv"}}
    env = gymnasium.make("fastmec/Caching-v0", scenario="5g", solver=Counting, **arguments)
    first, second = (
        [env.reset()[1]["energy"], *(env.step([0, 0])[4]["energy"] for _ in range(2))]
        for _ in range(2)
    )
    assert first == second
    assert env.unwrapped.solver.slots == 6


@pytest.mark.parametrize(
    ("continuous", "action", "message"),
    [
        (False, np.ones(7), "1 number for each of the 8 users, not the shape"),
        (False, "all", "for each of the 8 users, not 'all'"),
        (False, [0] * 7 + [6], "user 7 is 6; .* from 0 .* to 5"),
        (False, [0.5] * 8, "user 0 is 0.5"),
        (False, [-1] * 8, "user 0 is -1"),
        (True, np.zeros(8), "9 numbers for each"),
        (True, np.zeros((9, 8)), "not the shape .9, 8"),
        (True, [0] * 71 + [np.nan], "user 7 holds NaN"),
    ],
)
def test_a_bad_action_is_explained_and_plays_nothing(continuous, action, message):
    env, twin = (make(TANG_WONG, continuous=continuous).unwrapped for _ in range(2))
    env.reset(), twin.reset()
    with pytest.raises(fastmec.InputError, match=message):
        env.step(action)
    for each in actions_for(env, 5):
        np.testing.assert_equal(env.step(each), twin.step(each))


def vector(**more):
    return gymnasium.make_vec("fastmec/Queues-v0", **BUSY | {"num_envs": 2} | more)


def vector_step(action):
    (envs := vector()).reset()
    envs.step(action)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: make({"scenario": "paper"}), "set queues=True, or use Offloading-v0"),
        (lambda: gymnasium.make("fastmec/Offloading-v0", **BUSY), "Queues-v0"),
        (lambda: make(BUSY, penalty=-1), "penalty"),
        (lambda: make(BUSY, continuous="yes"), "continuous"),
        (lambda: vector(policy=LastSeen), "decides slot by slot"),
        (lambda: vector(num_envs=0), "num_envs"),
        (lambda: vector(render_mode="rgb_array"), "render_mode"),
        (lambda: vector().reset(seed=[1, None]), "one for each of the 2 copies"),
        (lambda: vector().reset(options={"reset_mask": np.eye(2)[0] > 0}), "reset together"),
        (lambda: vector_step(np.zeros((9, 2))), "9 users of 2 copies"),
        (lambda: vector_step(np.arange(2)[:, None] * np.full(9, 9)), "user 0 of copy 1"),
    ],
)
def test_what_cannot_work_is_refused(attempt, message):
    with pytest.raises(fastmec.InputError, match=message):
        attempt()


def test_an_endless_backlog_stops_before_the_memory_does(monkeypatch):
    monkeypatch.setattr("fastmec._queues.backlog.memory_available", lambda: 1e6)
    env = make(TANG_WONG, users=500, deadline=False, idle_probability=0, slots=99)
    env.reset()
    with pytest.raises(RuntimeError, match="tasks are under way"):
        [env.step(np.zeros(500, int)) for _ in range(99)]


def test_a_frame_shows_who_has_a_new_task():
    env = make(TANG_WONG, render_mode="rgb_array")
    env.reset(seed=0)
    active, frame = env.step(np.ones(8, int))[0].reshape(8, -1)[:, 0] > 0, env.render()
    assert active.any()
    assert np.array_equal(frame[0, ::64, 2] > frame[0, ::64, 0], active)
