import numpy as np
import pytest

import fastmec
from fastmec import InputError, load_scenario
from fastmec._sweeps.axes import parse_vary, read_axes


def test_the_last_of_a_size_and_a_share_counts(tmp_path):
    shared = load_scenario(cache_size="10%", tasks=10, software_size="1 GB")
    assert (shared.cache_share, shared.cache_size) == (0.1, 10**9)
    assert shared.replace(cache_size="30 %").cache_size == 3 * 10**9
    assert shared.replace(seed=4).cache_share == 0.1
    (path := tmp_path / "a.toml").write_text('cache_size = "10%"')
    for sized in shared.replace(cache_size="2 MB"), load_scenario(path, cache_size="2 MB"):
        assert (sized.cache_share, sized.cache_size) == (None, 2 * 10**6)
    assert load_scenario(path, cache_share=0.5).cache_share == 0.5
    with pytest.raises(InputError, match="at most 1"):
        load_scenario(cache_size="120%")


def test_a_run_has_bytes_of_its_own_library_and_resumes(tmp_path):
    scenario = load_scenario(cache_size="10%", slots=6, seed=3)
    fastmec.run(scenario, policies=["lru"], out=(out := tmp_path / "run.h5"))
    result = fastmec.resume(out, slots=12)
    size = result.scenario.cache_size
    assert (type(size), size) == (int, int(result["task_software_bytes"].sum()) // 10)
    in_bytes = fastmec.run(scenario.replace(cache_size=size, slots=12), policies=["lru"])
    np.testing.assert_array_equal(result["energy"], in_bytes["energy"])


def test_axes_of_shares():
    assert read_axes(parse_vary(["cache_size=0,5%"])) == [{"cache_share": [0, "5%"]}]
    spaced = [{"cache_share": [0.01, 0.1, 1.0]}]
    assert read_axes(parse_vary(["cache_size=log:1%:100%:3"])) == spaced
    assert read_axes({"cache_size": {"log": ["1%", "100%"], "points": 3}}) == spaced
    with pytest.raises(InputError, match="not both"):
        read_axes({"cache_size": ["1 GB", "5%"]})


def test_in_a_sweep_a_share_follows_each_seed_and_gains_reach_the_workers(tmp_path):
    np.save(path := tmp_path / "gains.npy", np.random.default_rng(0).exponential(1e-8, (30, 9)))
    scenario = load_scenario(gains=path, cache_size="1 GB")
    vary = {"cache_size": ["5%", "20%"]}
    swept = fastmec.sweep(scenario, vary=vary, seeds=2, policies=["lru"], jobs=1).to_xarray()
    assert swept["cache_share"].values.tolist() == [0.05, 0.2]
    alone = fastmec.run(scenario.replace(cache_size="20%", seed=scenario.seed + 1), ["lru"])
    np.testing.assert_array_equal(swept["energy"].values[1, 1], alone["energy"])
