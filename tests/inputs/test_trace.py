import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import FastmecWarning, InputError, load_scenario
from fastmec._inputs.load import load_inputs
from tests.twins.trace import kept_requests, named_requests


def as_csv(rows):
    return "time,user,task\n" + "".join(f"{time},{user},{task}\n" for time, user, task in rows)


ROWS = st.lists(
    st.tuples(st.integers(-20, 40), st.sampled_from("abcd"), st.sampled_from("wxyz")), min_size=1
)


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@given(ROWS, st.integers(1, 12), st.randoms())
def test_first_requests_stand_whatever_the_order_of_rows(load, rows, window, random):
    inputs = load(trace=as_csv(rows), trace_window=window)
    assert named_requests(inputs) == kept_requests(rows, window)
    cells = inputs.trace.slot * inputs.users + inputs.trace.user
    assert (np.diff(cells) > 0).all()
    assert inputs.slots == inputs.trace.slot[-1] + 1
    shuffled = load(trace=as_csv(random.sample(rows, len(rows))), trace_window=window)
    assert (shuffled.user_names, shuffled.task_names) == (inputs.user_names, inputs.task_names)
    for name, dtype in ("slot", np.int64), ("user", np.int32), ("task", np.int32):
        expected = getattr(inputs.trace, name).astype(dtype)
        np.testing.assert_array_equal(getattr(shuffled.trace, name), expected, strict=True)


def test_names_are_numbered_in_natural_order(load):
    names = ["007", "7", "10", "NA", "u2", "u10"]
    assert list(load(trace=as_csv((0, name, "a") for name in names[::-1])).user_names) == names


def test_every_row_is_accounted_for(load):
    rows = [(0, "a", "x"), (10, "a", "x"), (11, "a", "y"), (12, "b", "x"), (13, "c", "z")]
    rows += [(31, "b", "y"), (40, "a", "x"), (14, "", "x"), ("N/A", "a", "x")]
    inputs = load(trace=as_csv(rows), trace_start=10, trace_end=40, trace_top_tasks=2)
    assert named_requests(inputs) == {(0, "a", "x"), (0, "b", "x"), (4, "b", "y")}
    assert (inputs.users, inputs.tasks, inputs.slots) == (2, 2, 5)
    assert inputs.counts == {
        "rows": 9,
        "missing_field": 2,
        "outside_range": 2,
        "not_busiest": 1,
        "repeated": 1,
        "requests": 3,
        "empty_windows": 3,
    }


def test_busiest_users_and_dropping_empty_windows(load):
    rows = [(0, "c", "x"), (50, "b", "y"), (100, "b", "y"), (900, "a", "z"), (1000, "b", "z")]
    inputs = load(trace=as_csv(rows), trace_top_users=2, trace_drop_empty=True)
    assert named_requests(inputs) == {(0, "b", "y"), (1, "b", "y"), (2, "a", "z"), (3, "b", "z")}
    assert (inputs.task_names, inputs.slots) == (("y", "z"), 4)


@pytest.mark.parametrize(
    "times",
    [[f"2024-11-{day}" for day in (15, 16, 17, 18)], [1731628800 + 86400 * n for n in range(4)]],
)
def test_a_time_range_takes_dates_or_lengths(load, times):
    trace = as_csv(zip(times, "abcd", "xxxx", strict=True))
    assert load(trace=trace, trace_start="2024-11-16", trace_end="3 days").user_names == ("b", "c")
    with pytest.raises(InputError, match="runs from 2024-11-15 00:00:00 to 2024-11-18"):
        load(trace=trace, trace_start="2025-01-01")
    with pytest.raises(InputError, match=r"trace\.end: 'soon'"):
        load(trace=trace, trace_end="soon")


@pytest.mark.parametrize(
    ("gap", "window", "complaint"), [(10, "1 h", "drops 9"), (86400, "5 s", "are empty")]
)
def test_a_poor_window_gets_a_suggestion_that_works(load, gap, window, complaint):
    trace = as_csv((gap * n, "a", "x") for n in range(100))
    with pytest.warns(FastmecWarning, match=complaint) as caught:
        load(trace=trace, trace_window=window)
    better, slots = re.search(
        r"trace.window=(\S+).* in (\d+) slots", str(caught[0].message)
    ).groups()
    inputs = load(trace=trace, trace_window=better)
    assert inputs.slots == int(slots) <= 100
    assert inputs.counts["requests"] >= 75


def test_too_many_slots_are_refused_unless_the_empty_ones_go(load):
    trace = as_csv((n * 10**7, f"u{n}", "x") for n in range(100))
    with pytest.raises(InputError, match=r"limit is 1,000,000,000; trace\.window="):
        load(trace=trace, trace_window="1 ns", trace_time_unit="s")
    inputs = load(trace=trace, trace_window="1 ns", trace_time_unit="s", trace_drop_empty=True)
    assert inputs.trace.user.tolist() == inputs.trace.slot.tolist() == list(range(100))


def test_settings_without_effect_and_lookalike_names_are_pointed_out(load):
    with pytest.warns(FastmecWarning, match="slots = 100 is not used: the trace has 1"):
        load(trace=as_csv([(0, "a", "x")]), slots=100)
    with pytest.warns(FastmecWarning, match=r"trace\.window is not used"):
        load(trace_window=3)
    with pytest.warns(FastmecWarning, match="'OCR' and 'ocr' look alike"):
        assert load(trace=as_csv([(0, "a", "ocr"), (9, "a", "OCR")])).tasks == 2


@pytest.mark.filterwarnings("error")
def test_the_example_files():
    inputs = load_inputs(load_scenario(Path(__file__).parents[2] / "data" / "scenario.toml"))
    assert (inputs.users, inputs.tasks, inputs.slots) == (24, 24, 400)
    assert np.isfinite([inputs.cycles, inputs.software_bytes, inputs.distance]).all()


def test_the_alibaba_trace(outside_data):
    columns = {"time": "gmt_create", "user": "groupId", "task": "checkpoint_model_version_id"}
    trace = {"file": outside_data / "alibaba_requests.csv", "window": "5min", **columns}
    with pytest.warns(FastmecWarning, match="drops 52%"):
        inputs = load_inputs(load_scenario(trace=trace))
    assert (inputs.users, inputs.tasks, inputs.slots) == (4244, 86, 6632)
    assert (len(inputs.trace.slot), inputs.counts["missing_field"]) == (12_868, 25)
