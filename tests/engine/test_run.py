import json
import warnings

import h5py
import numpy as np
import pytest
import xarray

import fastmec
from fastmec._engine import pacing
from fastmec._policies.registry import BUILT_IN, DEFAULT_POLICIES
from tests.runs import assert_same_rows
from tests.stepping import Stepper
from tests.twins.costs import PlainCostGame

pytestmark = pytest.mark.filterwarnings("ignore:tasks finished after their slot")


def small(**settings):
    return fastmec.load_scenario(**{"slots": 40} | settings)


def recompute(file, slot, policy):
    """One slot's totals from the file alone, by the plain twin."""
    scenario = fastmec.load_scenario(**json.loads(file.attrs["scenario"]))
    request, cache = file["request"][slot], file["cache"][slot, policy].astype(bool)
    before = file["cache"][slot - 1, policy].astype(bool) if slot else np.zeros_like(cache)
    choice, software = file["choice"][slot, policy].tolist(), file["task_software_bytes"][:]
    cycles = np.append(0, file["task_cycles"])[request]
    upload_bytes = np.append(0, file["task_input_bytes"] + software * ~cache)[request]
    phones = {key: file[f"user_{key}"][:] for key in ("tx_power", "device_cpu")}
    twin = PlainCostGame(file["gain"][slot], upload_bytes, cycles, scenario, **phones)
    slow = cycles / scenario.slot_length > phones["device_cpu"]
    assert software[cache].sum() <= scenario.cache_size
    assert twin.requests(choice, scenario.solver, tolerance=1e-9) == []
    return {
        "energy": twin.total(choice),
        "hits": np.append(False, cache)[request].sum(),
        "offloaded": np.count_nonzero(choice),
        "late": sum(not twin.timely(k, choice) if choice[k] else slow[k] for k in twin.users),
        "fetched_bytes": software[cache & ~before].sum(),
    }


@pytest.mark.parametrize("own_users", [False, True])
@pytest.mark.parametrize(
    "settings",
    [{}, {"preset": "authors-code"}, {"solver": "selfish"}, {"deadline": False, "device_cpu": 6e8}],
)
def test_every_figure_can_be_recomputed_from_the_file(tmp_path, settings, own_users):
    if own_users:
        rows = [f"{5 + 9 * k},{0.02 * 1.5**k},{(k % 5 + 1) * 2e8}" for k in range(14)]
        (tmp_path / "users.csv").write_text("\n".join(["distance,tx_power,device_cpu", *rows]))
        settings = settings | {"user_table": {"file": tmp_path / "users.csv"}}
    scenario = small(slots=8, channels=3, bandwidth=12e6, cache_size="8 GB", **settings)
    fastmec.run(scenario, ["lru", "lmp"], tmp_path / "run.h5", record="users")
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["offloaded"][:].sum() > 20
        assert not file["cache"][0].any()
        assert np.array_equal(file["active"], np.count_nonzero(file["request"], axis=1))
        for slot, policy in np.ndindex(8, 2):
            for name, expected in recompute(file, slot, policy).items():
                assert file[name][slot, policy] == pytest.approx(expected, rel=1e-9), name


def test_the_file_follows_the_format_and_opens_in_xarray(tmp_path):
    path = tmp_path / "run.h5"
    result = fastmec.run(small(), ["none", "scaa-ddqn"], path, record="users")

    def check(name, item):
        if isinstance(item, h5py.Dataset):
            assert "units" in item.attrs, name
            assert item.is_scale or all(len(axis) == 1 for axis in item.dims), name
            assert item.compression in (None, "gzip")

    with h5py.File(path) as file:
        file.visititems(check)
        assert (file.attrs["format"], file["slots_done"][()]) == ("fastmec.run", 40)
    with xarray.open_dataset(path) as opened:
        assert opened["choice"].dims == ("slot", "policy", "user")
        xarray.testing.assert_equal(opened.drop_vars("slots_done"), result.to_xarray())
    assert np.array_equal(result["reward"][:, 0], result["energy"] @ [1, -1])
    assert_same_rows(result, fastmec.run(small(), ["none", "scaa-ddqn"], record="users"))
    assert [each.name for each in tmp_path.iterdir()] == ["run.h5"]


def test_neither_blocks_nor_threads_nor_other_policies_change_a_result(monkeypatch):
    together = fastmec.run(small(), list(BUILT_IN), record="users", threads=2)
    monkeypatch.setattr(pacing, "BLOCK_ENTRIES", 150)
    for index, name in enumerate(BUILT_IN):
        alone = fastmec.run(small(), [name], record="users", threads=1)
        assert np.array_equal(alone["gain"], together["gain"])
        for dataset in "energy", "cache", "choice", "moves":
            assert np.array_equal(alone[dataset][:, 0], together[dataset][:, index]), name


def test_users_leave_the_library_as_it_was_and_the_seed_does_not():
    base, more, other = (
        fastmec.run(small(**each), ["none"]) for each in ({}, {"users": 33}, {"seed": 1})
    )
    for name in "task_input_bytes", "task_software_bytes", "task_cycles":
        assert np.array_equal(base[name], more[name])
        assert not np.array_equal(base[name], other[name])


def test_the_authors_preset_draws_whole_steps():
    result = fastmec.run(small(preset="authors-code", tasks=300), ["none"], record="users")
    assert set(result["task_software_bytes"]) == {n * 10**8 for n in range(1, 6)}
    assert set(result["task_cycles"]) == {n * 1e9 for n in range(1, 6)}
    assert (result["gain"] == result["gain"][0]).all()


def test_later_requests_change_no_earlier_decision(tmp_path):
    requests = np.random.default_rng(0).integers(0, 12, (60, 6))
    caches = []
    for changed in requests, np.concatenate([requests[:40], requests[:39:-1]]):
        rows = [f"{5 * slot},u{user},t{task}" for (slot, user), task in np.ndenumerate(changed)]
        (tmp_path / "trace.csv").write_text("\n".join(["time,user,task", *rows]))
        scenario = fastmec.load_scenario(
            trace={"file": tmp_path / "trace.csv", "window": 5}, cache_size=1e9
        )
        policies = [*DEFAULT_POLICIES, "ddqn", "random", "clairvoyant"]
        caches.append(fastmec.run(scenario, policies, record="cache")["cache"])
    differs = (caches[0] != caches[1]).any(axis=2)
    assert not differs[:41, :-1].any()
    assert differs[40, -1]
    assert differs[41:, :-1].any()
    with pytest.raises(fastmec.InputError, match="'genie' needs the true request chain"):
        fastmec.run(scenario, ["genie"])


def test_the_stepper_repeats_a_run():
    result = fastmec.run(small(seed=3), ["none", "lmp"], record="cache")
    stepper = Stepper(small())
    stepper.reset(3)
    seen = [stepper.step(cache.astype(bool)) for cache in result["cache"][:, 1]]
    assert [each.energy for each in seen] == result["energy"][:, 1].tolist()
    assert [each.saving for each in seen] == (result["energy"] @ [1, -1]).tolist()


@pytest.mark.parametrize("solver", ["cooperative", "selfish", "exchange", "exact", "local"])
def test_the_smallest_world(solver):
    scenario = small(users=1, tasks=1, channels=1, slots=12, solver=solver, cycles=4e9)
    result = fastmec.run(scenario, ["none", "lru", "forecast"])
    assert result["energy"][:, 0] == pytest.approx(12.8 * result["active"])
    assert np.array_equal(result["offloaded"], result["hits"] * (solver != "local"))
    assert result["hits"][:, 1:].any(axis=0).all()


@pytest.mark.parametrize(
    ("settings", "holds"),
    [
        ({"slots": 1}, lambda r: (r["energy"] == r["energy"][0, 0]).all()),
        ({"idle_probability": 1}, lambda r: not r["energy"].any() and not r["active"].any()),
        (
            {"cache_size": 0},
            lambda r: not r["hits"].any() and not np.ptp(r["energy"], axis=1).any(),
        ),
        ({"cache_size": "1 TB", "tasks": 3}, lambda r: r["hits"][-1, 1] == r["active"][-1]),
        ({"tasks": 2, "neighbours": 9}, lambda r: r["hits"][:, 1:].any()),
        ({"channels": 10**6, "bandwidth": 3e12}, lambda r: r["offloaded"].any()),
    ],
)
def test_edge_cases_under_every_policy(settings, holds):
    result = fastmec.run(small(**settings), list(BUILT_IN))
    assert holds(result)
    assert all(np.isfinite(result[name]).all() for name in ("energy", "reward", "loss"))
    json.dumps(result.summary(), allow_nan=False)


def test_table_ii_as_printed_warns_with_figures():
    with pytest.warns(fastmec.FastmecWarning) as caught:
        result = fastmec.run(small(slot_length="5 ms"), ["none", "lru"])
    quickest = result["task_cycles"].min() / 20e9 * 1000
    assert f"lasts 5 ms, but the server alone needs at least {quickest:.3g} ms" in str(
        caught[0].message
    )
    assert "finished after their slot" in str(caught[1].message)
    assert np.array_equal(result["late"][:, 1], result["active"])


def test_a_narrow_band_warns_and_the_paper_does_not():
    with pytest.warns(fastmec.FastmecWarning, match="no task can be offloaded in time.*Mbit/s"):
        fastmec.run(small(bandwidth="30 kHz"), ["lru"])
    with warnings.catch_warnings(action="error"):
        fastmec.run(small(), ["lru"])


def test_knapsacks_out_of_budget_are_reported():
    with pytest.warns(fastmec.FastmecWarning, match="knapsack_budget.*under forecast"):
        result = fastmec.run(small(knapsack_budget=1), ["lru", "forecast"])
    assert (result["inexact_packings"] > 0).tolist() == [False, True]


def test_summary_is_the_datasets_means():
    result = fastmec.run(small(), ["lru", "none", "genie"])
    energy, lru = result["energy"][10:].mean(axis=0), result.summary(from_slot=10)["lru"]
    assert lru["mean_energy_j"] == pytest.approx(energy[0])
    assert lru["saving"] == pytest.approx(1 - energy[0] / energy[1])
    assert lru["hit_rate"] == result["hits"][10:, 0].sum() / result["active"][10:].sum()
    assert [each["reference"] for each in result.summary().values()] == [False, False, True]
    with pytest.raises(KeyError, match="record='users'"):
        result["gain"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": ["lur"]}, "did you mean 'lru'"),
        ({"policies": ["lru", "lru"]}, "two policies are called 'lru'"),
        ({"policies": []}, "at least one"),
        ({"solver": "exakt"}, "did you mean 'exact'"),
        ({"record": "all"}, "unknown record level"),
        ({"threads": 0}, "threads"),
        ({"scenario": small(users=10**9)}, r"needs about [\d,.]+ GB of memory"),
        ({"scenario": small(users=10**6, slots=10**7), "record": "users"}, "MB free"),
        ({"scenario": small(users=500), "solver": "exact"}, "'lru': solver 'exact' takes at most"),
    ],
)
def test_a_refused_run_keeps_the_old_file_even_with_force(tmp_path, arguments, message):
    path = tmp_path / "run.h5"
    path.write_bytes(b"a week of work")
    with pytest.raises(fastmec.InputError, match=message):
        fastmec.run(**{"scenario": small(), "policies": ["lru"]} | arguments, out=path, force=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"a week of work"]


def test_only_force_replaces_a_file(tmp_path):
    first = fastmec.run(small(), ["lru"], tmp_path / "run.h5", record="cache")
    with pytest.raises(fastmec.InputError, match="force=True"):
        fastmec.run(small(), ["lfu"], tmp_path / "run.h5")
    assert first["cache"].shape == (40, 1, 50)
    assert fastmec.run(small(), ["lfu"], tmp_path / "run.h5", force=True).policies == ("lfu",)
    with pytest.raises(fastmec.InputError, match="replaced by another run"):
        first["cache"]


def test_the_alibaba_trace(outside_data):
    columns = {"time": "gmt_create", "user": "groupId", "task": "checkpoint_model_version_id"}
    trace = {"file": outside_data / "alibaba_requests.csv", "window": "5min"} | columns
    with pytest.warns(fastmec.FastmecWarning):
        result = fastmec.run(fastmec.load_scenario(trace=trace), ["lru"])
    assert (result.scenario.users, len(result["task"]), result.slots_done) == (4244, 86, 6632)
    assert result["active"].sum() == 12_868
    assert result["task"][0] == "M0000"
