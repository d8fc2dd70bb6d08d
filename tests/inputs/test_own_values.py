"""With queues, a trace may give each request its own size, cycles and deadline."""

import numpy as np
import pytest

from fastmec import InputError

SIZED = "time,user,task,input_size\n0,a,scan,1 MB\n5,a,scan,1 MB\n10,a,scan,4 MB\n"


def test_a_column_of_sizes_is_found_with_queues_and_only_then(load):
    inputs = load(trace=SIZED, queues=True)
    assert inputs.trace.input_bytes.tolist() == [1e6, 1e6, 4e6]
    assert (inputs.trace.cycles, inputs.trace.deadline) == (None, None)
    assert "3 of 3 rows give their own input_size" in "".join(inputs.notes)
    assert load(trace=SIZED).trace.input_bytes is None
    for queues in True, False:
        assert load(trace=SIZED, queues=queues, trace_input_size="none").trace.input_bytes is None
    with pytest.raises(InputError, match=r"trace\.input_size needs queues"):
        load(trace=SIZED, trace_input_size="input_size")


@pytest.mark.parametrize("step", [1, -1])
def test_values_follow_the_kept_requests_in_any_order_of_rows(load, step):
    rows = ["60,b,x,8,,300", "1,b,x,16,9,", "0,b,y,24,1,100", "0,b,x,40,3,", "0,b,x,32,4,200"]
    rows += ["2,a,y,,5,50"]
    text = "time,user,task,sent (Mb),Gcycles,deadline_ms\n" + "\n".join(rows[::step])
    keys = {"trace_input_size": "sent", "trace_lowercase_b": "bits", "trace_drop_empty": True}
    trace = load(trace=text, queues=True, trace_window="5 s", **keys).trace
    assert (trace.slot.tolist(), trace.user.tolist()) == ([0, 0, 1], [0, 1, 1])
    np.testing.assert_array_equal(trace.input_bytes, [np.nan, 4e6, 1e6])
    np.testing.assert_array_equal(trace.cycles, [5e9, 4e9, np.nan])
    np.testing.assert_array_equal(trace.deadline, [0.05, 0.2, 0.3])


def test_each_request_of_a_counted_row_has_its_values(load):
    trace = load(trace="time,task,count,deadline\n5,x,1,3\n0,x,2,7\n", queues=True).trace
    assert trace.deadline.tolist() == [7, 7, 3]


def test_a_column_called_input_gives_sizes_unless_it_holds_text(load):
    rows = "time,user,task,{}\n0,a,scan,{}\n"
    assert load(trace=rows.format("input_kB", 3), queues=True).trace.input_bytes == [3000]
    assert load(trace=rows.format("input", "draw 2 cats"), queues=True).trace.input_bytes is None


def test_a_column_of_dates_is_not_taken_for_deadlines(load):
    trace = load(trace="time,user,task,deadline\n0,a,x,2025-01-31\n", queues=True).trace
    assert trace.deadline is None


@pytest.mark.parametrize("value", ["0", "-4 MB", "inf", "1e999"])
def test_a_value_must_be_positive_and_finite(load, value):
    with pytest.raises(InputError, match="line 4, column 'input_size'"):
        load(trace=SIZED.replace("4 MB", value), queues=True)
