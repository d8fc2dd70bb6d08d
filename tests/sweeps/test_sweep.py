"""What a sweep computes, keeps and refuses. The runs happen in this process."""

import signal
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from scipy import stats

import fastmec
from fastmec import FastmecWarning, InputError, Interrupted
from fastmec._storage import files
from fastmec._sweeps.processes import RunOutcome
from tests.sweeps.support import SLOW_POLICY, SMALL, InProcess, assert_same_figures, sweep_here

USERS = {"users": [4, 6, 8]}
SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1.h5"


def test_each_run_is_the_single_run_of_its_point_and_seed():
    vary = {"solver": ["cooperative", "local"], ("users", "channels"): [(4, 2), (9, 3)]}
    result = sweep_here(vary=vary, settings={"seed": 7}).to_xarray()
    for solver, users, channels, seed in ("cooperative", 9, 3, 8), ("local", 4, 2, 7):
        point = {"solver": solver, "users": users, "seed": seed}
        alone = fastmec.run(fastmec.load_scenario(**SMALL, **point, channels=channels), ["lru"])
        run = result.sel(**point, policy="lru")
        assert run.channels == channels
        assert run.wall_time > 0
        for name in "energy", "hits", "offloaded", "moves", "fetched_bytes":
            np.testing.assert_array_equal(run[name], alone[name][:, 0])


def test_xarray_reads_the_file_as_to_xarray_gives_it():
    vary = {"cycles": ["1e9..2e9", "1e9..3e9"], "deadline": [True, False], "slots": [5, 9]}
    result = sweep_here(out="s.h5", vary=vary)
    with xarray.open_dataset("s.h5") as stored:
        xarray.testing.assert_equal(stored, result.to_xarray())
        assert stored.energy.dims == ("cycles", "deadline", "slots", "seed", "slot", "policy")
        assert list(stored.cycles_high) == [2e9, 3e9]
        assert (stored.energy.units, stored.wall_time.units) == ("J", "s")
        assert stored.hits.sel(slots=5).count() == stored.hits.sel(slots=9).count() * 5 / 9


def test_a_list_that_is_no_range_is_a_label():
    result = sweep_here(out="s.h5", vary={"learner.hidden": [[8, 8], [16]]}, seeds=1)
    assert result.to_xarray()["learner.hidden"].values.tolist() == ["[8, 8]", "[16]"]


def test_the_summary_has_t_intervals_and_paired_savings():
    result = sweep_here(vary=USERS, seeds=4)
    row = result.summary(from_slot=5)[3]
    none, lru = result["energy"][1, :, 5:].mean(axis=1).T
    assert (row["users"], row["policy"], row["seeds"], row["baseline"]) == (6, "lru", 4, "none")
    for name, samples in ("mean_energy_j", lru), ("saving", 1 - lru / none):
        low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.95)
        found = row[name], row[f"{name}_low"], row[f"{name}_high"]
        assert found == pytest.approx((samples.mean(), low, high))
    hit_rates = result["hits"][1, :, 5:, 1].sum(axis=1) / result["active"][1, :, 5:].sum(axis=1)
    assert row["hit_rate"] == pytest.approx(hit_rates.mean())
    assert result.summary(5, baseline="lru")[3]["saving"] == 0
    for arguments, message in ((20, None), "slots 0 to 19"), ((0, "lfu"), "unknown baseline"):
        with pytest.raises(InputError, match=message):
            result.summary(*arguments)


def test_one_seed_gives_no_interval_and_says_so():
    with pytest.warns(FastmecWarning, match="one seed"):
        row = sweep_here(seeds=1).summary()[1]
    assert row["mean_energy_j"] > 0
    assert row["mean_energy_j_low"] is row["saving_high"] is None


def test_nobody_active_gives_zero_energy_and_no_saving():
    row = sweep_here(settings={"idle_probability": 1}).summary()[1]
    assert (row["mean_energy_j"], row["saving"]) == (0, None)


def test_only_missing_runs_are_done_also_with_more_seeds():
    with pytest.raises(Interrupted):
        sweep_here(out="s.h5", vary=USERS, backend=InProcess(limit=4))
    with pytest.warns(FastmecWarning, match="4 of 6 runs are done"):
        assert [row["seeds"] for row in fastmec.open_result("s.h5").summary()[::2]] == [2, 1, 1]
    for seeds, missing in (2, 2), (2, 0), (3, 3), (1, 0):
        result = sweep_here(out="s.h5", vary=USERS, seeds=seeds, backend=(backend := InProcess()))
        assert (backend.runs, len(result.seeds), result.complete) == (missing, seeds, True)
    assert_same_figures(fastmec.open_result("s.h5"), sweep_here(vary=USERS, seeds=3))


def test_a_signal_that_is_handled_late_still_stops_the_wait():
    class Stuck(InProcess):
        def submit(self, task):
            outcome = Future()
            self.rescue = threading.Timer(20, outcome.set_result, [RunOutcome(cause="waited on")])
            self.rescue.start()
            signal.setitimer(signal.ITIMER_REAL, 0.03)
            return outcome

    def handle_late(*_):
        time.sleep(0.2)
        backend.stop.request()

    backend, previous = Stuck(), signal.signal(signal.SIGALRM, handle_late)
    try:
        with pytest.raises(Interrupted):
            sweep_here(backend=backend)
        assert backend.rescue.is_alive()
    finally:
        backend.rescue.cancel()
        signal.signal(signal.SIGALRM, previous)


def test_half_a_run_is_neither_read_nor_kept():
    whole = sweep_here(out="s.h5")
    with h5py.File("s.h5", "r+") as file:
        file["status"][1], file["energy"][1, :7] = 0, 1e9
    with pytest.warns(FastmecWarning, match="partial"):
        assert np.isnan(fastmec.open_result("s.h5")["energy"][1]).all()
    sweep_here(out="s.h5")
    assert_same_figures(fastmec.open_result("s.h5"), whole)


def test_a_file_that_another_tool_compressed_is_continued():
    whole = sweep_here(out="s.h5")
    with h5py.File("s.h5", "r+") as file:
        energy = file.pop("energy")[...]
        file.create_dataset("energy", data=energy * [[[1]], [[0]]], compression="gzip")
        file["status"][1] = 0
    sweep_here(out="s.h5")
    assert_same_figures(fastmec.open_result("s.h5"), whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {"users": [4, 5]}}, "other values of users"),
        ({"vary": {"channels": [4]}}, "it varies users"),
        ({"policies": ["lru"]}, "its policies are none, lru"),
        ({"settings": {"bandwidth": 4e7}}, "changed since: bandwidth"),
        ({"settings": {"seed": 1}}, "changed since: seed"),
    ],
)
def test_another_study_is_refused_unless_forced(change, message):
    sweep_here(out="s.h5", vary={"users": [4]})
    before = Path("s.h5").read_bytes()
    with pytest.raises(InputError, match=message):
        sweep_here(out="s.h5", **{"vary": {"users": [4]}, **change})
    with pytest.raises(InputError, match="must be positive"):
        sweep_here(out="s.h5", vary={"users": [4, 0]}, force=True)
    assert Path("s.h5").read_bytes() == before
    assert sweep_here(out="s.h5", force=True, **change).complete


def test_changed_files_are_refused_and_moved_ones_are_not():
    def sweep_from(folder):
        settings = {"trace": {"file": f"{folder}/t.csv", "time_unit": "slot"}}
        return sweep_here(out="s.h5", settings=settings, policies=[f"{folder}/p.py:Slow"], seeds=1)

    texts = {
        "t.csv": ("time,user,task\n0,a,x\n1,b,y\n", "2,a,y\n", "trace file"),
        "p.py": ("def later():\n    import helper_of_p\n" + SLOW_POLICY, "#", "policy Slow file"),
        "helper_of_p.py": ("LIMIT = 1\n", "LIMIT = 2\n", "module helper_of_p"),
    }
    Path("first").mkdir()
    for name, (text, _, _) in texts.items():
        Path("first", name).write_text(text)
    sweep_from("first")
    Path("first").rename("moved")
    assert sweep_from("moved").complete
    for name, (text, addition, message) in texts.items():
        Path("moved", name).write_text(text + addition)
        with pytest.raises(InputError, match=message):
            sweep_from("moved")
        Path("moved", name).write_text(text)


def test_a_changed_policy_object_is_refused():
    class Fixed:
        def __init__(self, task):
            self.task = task

        def decide(self, seen):
            return np.arange(8) == self.task

    sweep_here(out="s.h5", policies=[Fixed(1)])
    sweep_here(out="s.h5", policies=[Fixed(1)], backend=(again := InProcess()))
    assert again.runs == 0
    with pytest.raises(InputError, match="your policy or solver"):
        sweep_here(out="s.h5", policies=[Fixed(2)])


def test_other_files_and_a_second_writer_are_refused():
    Path("notes.h5").write_text("mine")
    with pytest.raises(InputError, match=r"not an HDF5 file.*force=True"):
        sweep_here(out="notes.h5")
    assert Path("notes.h5").read_text() == "mine"
    with files.exclusive(Path("s.h5")), pytest.raises(InputError, match="being written"):
        sweep_here(out="s.h5", force=True)


class Unsendable:
    def __init__(self):
        self.lock = threading.Lock()

    def decide(self, seen):
        return seen.cache


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"users": [5, -1]}}, "users: must be positive"),
        ({"vary": {"solver": ["local", "cleverest"]}}, "at solver = cleverest: unknown solver"),
        ({"vary": {"bandwidth": ["1 MHz", 1e6]}}, "1 MHz comes twice"),
        ({"vary": {"users": range(1, 1001), "channels": range(1, 1001)}}, "100,000 points"),
        ({"vary": {"users": range(1, 10**12)}}, "100,000 points"),
        ({"settings": {"slots": 10**9}, "seeds": 1000}, r"needs about [\d,.]+ GB of memory"),
        ({"from_slot": 20}, "only 20 slots"),
        ({"baseline": "lmp"}, "unknown baseline"),
        ({"policies": [Unsendable()]}, "cannot send 'Unsendable'"),
    ],
)
def test_mistakes_are_found_before_any_run(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep_here(out="s.h5", backend=(backend := InProcess()), **arguments)
    assert backend.runs == 0
    assert not Path("s.h5").exists()


def test_a_bad_value_in_a_study_file_is_given_its_line():
    Path("s.toml").write_text('seeds = 2\n[vary]\nbandwidth = ["1 MHz", "2 GB"]')
    with pytest.raises(InputError, match=r"s\.toml, line 3: bandwidth: wrong unit"):
        sweep_here("s.toml")


def test_too_little_disk_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(files, "room", lambda path: 1000)
    with pytest.raises(InputError, match=r"needs about \d+ kB, but there is room for 1 kB"):
        sweep_here(out="s.h5")


def test_a_write_that_fails_loses_no_finished_run():
    resource = pytest.importorskip("resource")
    with pytest.raises(Interrupted):
        sweep_here(out="s.h5", vary=USERS, backend=InProcess(limit=2))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (Path("s.h5").stat().st_size - 3000, limits[1]))
        with pytest.raises(RuntimeError, match="the disk is full"):
            sweep_here(out="s.h5", vary=USERS)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 2 <= fastmec.open_result("s.h5").runs_done < 6
    sweep_here(out="s.h5", vary=USERS)
    assert_same_figures(fastmec.open_result("s.h5"), sweep_here(vary=USERS))


def test_the_first_format_version_still_opens():
    result = fastmec.open_result(SAMPLE)
    with h5py.File(SAMPLE) as file:
        expected = file["energy"][1, 0, :, :, 1].mean()
    row = result.summary()[5]
    assert (row["cache_size"], row["users"], row["policy"]) == (2e9, 4, "genie")
    assert row["reference"]
    assert row["mean_energy_j"] == pytest.approx(expected)
    assert result.to_xarray().energy.dims == ("cache_size", "users", "seed", "slot", "policy")


def test_newer_and_truncated_files_are_refused():
    Path("cut.h5").write_bytes(SAMPLE.read_bytes()[:-100])
    Path("new.h5").write_bytes(SAMPLE.read_bytes())
    with h5py.File("new.h5", "r+") as file:
        file.attrs["format_version"] = 2
    for name, message in ("cut.h5", "truncated"), ("new.h5", "upgrade fastmec"):
        with pytest.raises(InputError, match=message):
            fastmec.open_result(name)
