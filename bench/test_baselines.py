"""The caches against libcachesim's native trace loop, and what `lmp` and `forecast` take."""

import libcachesim
import numpy as np
import pytest

import fastmec
from fastmec._policies.classic import Fifo, Lru
from fastmec._policies.cost_aware import Gdsf
from fastmec._policies.lmp import Lmp
from tests.policies.worlds import bare_setup, blocks, places_of, saving

# libcachesim's binary format, which is its fastest to read.
ORACLE_GENERAL = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


@pytest.mark.parametrize(
    ("users", "tasks", "gigabytes"), [(20, 50, 2), (10**6, 50, 2), (10**5, 10**5, 3000)]
)
@pytest.mark.parametrize(
    ("policy", "rival"),
    [(Lru, libcachesim.LRU), (Fifo, libcachesim.FIFO), (Gdsf, libcachesim.GDSF)],
)
def test_against_libcachesim(policy, rival, users, tasks, gigabytes, tmp_path, race, report, small):
    rng = np.random.default_rng(0)
    total = 2000 if small else 2 * 10**6
    popularity = np.arange(1, tasks + 1) ** -0.7
    asked = rng.choice(tasks, total, p=popularity / popularity.sum())
    sizes, capacity = rng.integers(10**8, 5 * 10**8, tasks), gigabytes * 10**9
    (block,) = blocks(asked.reshape(-1, min(users, total)) + 1, tasks)

    trace = np.zeros(total, ORACLE_GENERAL)
    trace["id"], trace["size"] = asked + 1, sizes[asked]
    trace.tofile(path := tmp_path / "trace.oracleGeneral")
    reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    ends = {}

    def ours():
        cache = policy()
        with saving(np.full(tasks, 1e6)):
            cache.start(bare_setup(sizes, capacity))
        ends["ours"] = sizes[cache.plan(block, places_of(block), None)[-1, 0]].sum()

    def theirs():
        cache = rival(capacity, hashpower=max(tasks.bit_length(), 10))  # its default, 24, is slower
        cache.process_trace(reader)
        ends["theirs"] = cache.get_occupied_byte()

    our_seconds, their_seconds = race(ours, theirs, rounds=3)
    assert ends["ours"] == ends["theirs"]
    label = f"{policy.__name__.lower()} over libcachesim, {users:,} users a slot, {tasks:,} tasks"
    report(label, their_seconds / our_seconds, at_least=3)


def test_lmp_for_each_user(race, report, small):
    rng = np.random.default_rng(0)
    users = 1000 if small else 10**6
    requests = (rng.integers(0, 51, users) + rng.integers(1, 4, (8, users)).cumsum(axis=0)) % 51
    (block,) = blocks(requests, 50)
    policy = Lmp()
    policy.start(bare_setup(rng.integers(10**8, 5 * 10**8, 50), 2 * 10**9))
    ours, draws = race(
        lambda: policy.plan(block._replace(first=1), places_of(block), None),
        lambda: [(rng.random(users), rng.standard_exponential(users)) for _ in requests],
    )
    label = f"lmp at 1e6 users ({1e9 * ours / requests.size:.1f} ns each): time over NumPy's draws"
    report(label, ours / draws)


@pytest.mark.parametrize(("users", "slots"), [(20, 4000), (10**6, 40)])
def test_forecast_with_weights_a_shared_server_and_a_backhaul(users, slots, race, report, small):
    size = {"users": min(users, 100), "slots": 10} if small else {"users": users, "slots": slots}
    plain = fastmec.load_scenario(**size)
    full = plain.replace(delay_weight=1, server_sharing="equal", backhaul_rate="1 Gbit/s")
    with_all, without = race(
        lambda: fastmec.run(full, ["forecast"], threads=1),
        lambda: fastmec.run(plain, ["forecast"], threads=1),
        rounds=3,
    )
    report(
        f"forecast, {users:,} users: time with all three on / off", with_all / without, at_most=3
    )
