import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import InputError, load_scenario
from fastmec._scenario.alternatives import IN_PLACE_OF
from fastmec._scenario.model import KEYS, flatten
from fastmec._scenario.preset import PRESETS
from fastmec._scenario.template import template

CLEAN = """\
# café
preset = "authors-code"
cache_size = "1,5 GB"

[trace]
file = "traces/new.csv"
start = 2024-11-15
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cell.toml"


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(['"{}"', "'{}'", "\u201c{}\u201d", "\u2018{}\u2019"]),
    st.sampled_from([" = ", "=", "\u00a0=\u00a0"]),
    st.sampled_from(["/", "\\", "\\\\"]),
)
def test_however_it_was_saved(path, encoding, line_end, quotes, equals, slash):
    text = re.sub('"(.*)"', lambda match: quotes.format(match[1]), CLEAN).replace("/", slash)
    path.write_bytes(text.replace(" = ", equals).replace("\n", line_end).encode(encoding))
    trace = {"file": path.parent / "traces" / "new.csv", "start": "2024-11-15"}
    assert load_scenario(path) == load_scenario("authors-code", cache_size=1.5e9, trace=trace)


def test_paths_are_relative_to_where_they_were_written(path, monkeypatch):
    path.write_text('solver = "mine.py:Greedy"\ntask_table.file = "tasks.csv"')
    (elsewhere := path.parent / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    scenario = load_scenario(path, trace="requests.csv")
    assert scenario.solver == f"{path.parent / 'mine.py'}:Greedy"
    assert scenario.task_table.file == path.parent / "tasks.csv"
    assert scenario.trace.file == elsewhere / "requests.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"users = 5\ncache_size = 2 GB", 'line 2: .* need quotes: cache_size = "2 GB"'),
        (b"users = 5\nusers = 6", "line 2: users is set twice"),
        (b"deadline = False", "line 1: write deadline = false"),
        (b"\n\nslots = -3", "line 3: slots: must be positive"),
        (b"[trace]\nwindwo = 3", "line 2: unknown key .* 'trace.window'"),
        (b"[trace]\nusers = 3", "line 2: .* above the first"),
        (b'\npreset = "x"', "line 2: unknown preset"),
        (b'[trace]\nuser = "caf\xe9"', "line 2: this is not UTF-8"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "not a TOML file"),
    ],
)
def test_mistakes_name_the_file_and_line(path, text, message):
    path.write_bytes(text)
    with pytest.raises(InputError, match=rf"cell\.toml.* {message}"):
        load_scenario(path)


def test_an_override_wins_and_answers_for_itself(path):
    path.write_text("users = -5")
    assert load_scenario(path, users=3).users == 3
    with pytest.raises(InputError, match=r"^users: must be positive, not 0"):
        load_scenario(path, users=0)


def test_missing_sources(path):
    with pytest.raises(InputError, match="did you mean 'authors-code'"):
        load_scenario("authors_code")
    with pytest.raises(InputError, match=r"cannot read .*cell\.toml"):
        load_scenario(path)


@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.binary(max_size=4))
def test_a_damaged_file_loads_or_is_named(path, place, cut, insert):
    clean = CLEAN.encode()
    path.write_bytes(clean[:place] + insert + clean[place + cut :])
    try:
        outcome = load_scenario(path).preset
    except InputError as error:
        outcome = str(error)
    assert outcome in PRESETS or "cell.toml" in outcome


@pytest.mark.parametrize("preset", PRESETS)
def test_the_template_is_the_preset_and_every_line_can_be_switched_on(path, preset):
    path.write_text(template(preset))
    assert load_scenario(path) == load_scenario(preset)
    path.write_text(re.sub(r"(?m)^#(?=\w)", "", template(preset)))
    assert list(flatten(tomllib.loads(path.read_text()))) == list(KEYS)
    every_line = path.read_text()

    def without(keys):
        top, bracket, tables = every_line.partition("\n[")
        path.write_text(re.sub(rf"(?m)^({'|'.join(keys)}) =.*", "", top) + bracket + tables)
        return flatten(load_scenario(path).model_dump())

    given, defaults = without(IN_PLACE_OF), flatten(load_scenario(preset).model_dump())
    assert all(defaults[key] in (None, given[key]) for key in KEYS.keys() - IN_PLACE_OF)
    given = without([*IN_PLACE_OF.values(), "requests"])
    for key, usual in IN_PLACE_OF.items():
        is_the_presets = defaults[key] is not None
        assert [given[each] == defaults[each] for each in (key, usual)] == [is_the_presets] * 2


def test_every_key_is_documented():
    docs = Path(__file__).parents[2] / "docs"
    text = (docs / "scenarios.md").read_text("utf-8") + (docs / "data.md").read_text("utf-8")
    own = [key for key in KEYS if not key.startswith("learner.")]
    assert [key for key in own if f"`{key.rpartition('.')[2]}`" not in text] == []
