import codecs
from pathlib import Path

import pytest

from fastmec import InputError
from fastmec._sweeps.axes import parse_vary, read_axes, units_of
from fastmec._sweeps.study import load_study

EXAMPLE = Path(__file__).parents[2] / "data" / "study.toml"


def scenario_values(text):
    study = load_study(vary=parse_vary([text]))
    (axis,) = study.axes
    points = [dict(zip(axis, row, strict=True)) for row in zip(*axis.values(), strict=True)]
    return [tuple(getattr(study.scenario(point), key) for key in axis) for point in points]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("users=10, 20", [(10,), (20,)]),
        ("cache_size=0,1.5 GB,2GB", [(0,), (1.5e9,), (2e9,)]),
        ("cycles=[1e9,2e9],1e9..3e9", [((1e9, 2e9),), ((1e9, 3e9),)]),
        ("input_size=1-2MB,3MB", [((1e6, 2e6),), ((3e6, 3e6),)]),
        ("deadline=true,false", [(True,), (False,)]),
        ("solver=selfish,mine.py:Solver", [("selfish",), ("mine.py:Solver",)]),
        ("users:bandwidth=10:15MHz,20:30MHz", [(10, 15e6), (20, 30e6)]),
        ("users=log:10:1e4:4", [(10,), (100,), (1000,), (10_000,)]),
        ("users=log:1:3:9", [(1,), (2,), (3,)]),
        ("cache_size=linear:0:4GB:3", [(0,), (2e9,), (4e9,)]),
        ("zipf_exponent=linear:0.1:0.3:3", [(0.1,), (0.2,), (0.3,)]),
    ],
)
def test_vary_texts(text, values):
    assert scenario_values(text) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("users", "KEY=V1,V2"),
        ("usres=1,2", "did you mean 'users'"),
        ("users=1,,2", "none empty"),
        ("seed=1,2", "seeds=5"),
        ("policy=lru,lfu", "policies="),
        ("cache_size=1,2,4GB", "1 has no unit"),
        ("cache_size=1,5 GB", "decimals with a point"),
        ("users:channels=10:5,20", "needs 2 value"),
        ("users=log:1:10", "FROM:TO:POINTS"),
        ("cache_size=log:0:1GB:3", "positive ends"),
        ("users=log:1:10:1e9", "at most 100000"),
        ("solver=log:1:2:3", "list its values"),
    ],
)
def test_bad_vary_texts(text, message):
    with pytest.raises(InputError, match=message):
        parse_vary([text])


def test_python_axes_may_be_nested_grouped_or_any_iterable():
    vary = {"learner": {"batch": range(1, 3)}, ("users", "channels"): [(4, 2), (6, 3)]}
    assert read_axes(vary) == [{"learner.batch": [1, 2]}, {"users": [4, 6], "channels": [2, 3]}]


def test_units_are_found_also_for_ranges_and_optional_keys():
    keys = ("cache_size", "cycles", "trace.window", "users", "solver")
    assert [units_of(key) for key in keys] == ["B", "cycles", "s", "1", "1"]


def test_the_example_study():
    study = load_study(EXAMPLE)
    assert [list(axis) for axis in study.axes] == [
        ["cache_size"],
        ["users", "channels", "bandwidth"],
    ]
    assert (study.seeds, study.baseline, study.from_slot) == (5, "lmp", 200)
    assert study.scenario({}).slots == 400


def test_a_study_saved_by_notepad_is_the_same(tmp_path):
    text = EXAMPLE.read_text().replace("\n", "\r\n")
    (tmp_path / "s.toml").write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    assert load_study(tmp_path / "s.toml").axes == load_study(EXAMPLE).axes


def test_arguments_replace_the_files_choices():
    study = load_study(
        EXAMPLE, vary={"cache_size": [0]}, settings={"slots": 300}, seeds=2, policies=["lfu"]
    )
    assert {"cache_size": [0]} in study.axes
    assert (len(study.axes), study.seeds, study.baseline_may_lapse) == (2, 2, True)
    assert study.scenario({}).slots == 300
    with pytest.raises(InputError, match="users is both set and varied"):
        load_study(EXAMPLE, settings={"users": 5})
    with pytest.raises(InputError, match="users is varied twice"):
        load_study(EXAMPLE, vary={"users": [5]})


def test_paths_are_relative_to_the_file_that_names_them(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "cell.toml").write_text('users = 7\ntask_table = "tasks.csv"')
    (tmp_path / "s.toml").write_text(
        'scenario = "base/cell.toml"\npolicies = ["lru", "p.py:P", "m.h5"]\n'
        '[vary]\ntrace.file = ["a.csv"]\nsolver = ["s.py:S"]'
    )
    study = load_study(tmp_path / "s.toml")
    assert study.settings == {"users": 7, "task_table.file": f"{tmp_path}/base/tasks.csv"}
    assert study.policies == ["lru", f"{tmp_path}/p.py:P", f"{tmp_path}/m.h5"]
    assert study.axes == [{"trace.file": [f"{tmp_path}/a.csv"]}, {"solver": [f"{tmp_path}/s.py:S"]}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slots = 5\nseeds = 0", "line 2: seeds: must be positive"),
        ("polices = ['lru']", "line 1: .*did you mean 'policies'"),
        ("# nothing", "no settings"),
        ("[vary]\nusers = 5", "expected a list"),
        ("[vary]\nusers = []", "empty"),
        ("[vary]\nusers = [5]\nseeds = 3", r"above the first \[table\]"),
        ("[vary]\nusers = { log = [1, 9] }", "points = N"),
        ("[[together]]\nusers = [1, 2]\nchannels = [1]", "users has 2, channels has 1"),
    ],
)
def test_mistakes_in_a_study_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        load_study(tmp_path / "s.toml")
