"""Columns are judged by their contents as well as their names, and none goes unused unseen."""

import numpy as np
import pytest

import fastmec
from fastmec import InputError
from tests.twins.trace import named_requests

BASE = {"user_table_base_latitude": 50, "user_table_base_longitude": 10}


def test_a_coverage_radius_is_no_distance(heard, case):
    with pytest.raises(InputError, match=r"set user_table\.base_latitude"):
        heard(user_table=case("range.csv"))
    inputs, warned = heard(user_table=case("range.csv"), **BASE)
    assert (inputs.distance.round().tolist(), warned) == ([111, 222], "")
    inputs, warned = heard(user_table="radius,x,y\n500,3,4")
    assert inputs.distance == [5]
    assert 'user_table.distance = "radius"' in warned
    inputs, warned = heard(user_table="radius,x,y\n500,3,4", user_table_distance="radius")
    assert (inputs.distance, warned) == ([500], "")
    assert heard(user_table="range\n70")[0].distance == [70]


def test_dates_beat_a_duration(heard, case):
    inputs, warned = heard(trace=case("duration.csv"))
    assert (inputs.slots, inputs.counts["requests"]) == (25, 3)
    assert "'created' is read as the time, but 'time_ms' could be; set trace.time" in warned
    inputs, warned = heard(trace=case("duration.csv"), trace_time="time_ms")
    assert (inputs.slots, warned) == (1, "")


@pytest.mark.parametrize(
    ("header", "first", "second", "slots"),
    [
        ("time,logged", "0.9,2025-01-01T10:00:00Z", "0.2,2025-01-01T10:01:00Z", 13),
        ("time,start", "90,1700000000", "20,1700000060", 13),
        ("time,stamp", "morning,2025-01-01 10:00", "noon,2025-01-01 10:01", 13),
        ("time,signed_up", "0,2025-01-01 10:00", "10,2021-03-01 08:00", 3),
        ("slot,wall_clock", "4,2025-01-01 10:00", "1,2025-01-01 10:01", 4),
    ],
)
def test_of_two_times_the_likelier_is_taken_aloud(heard, header, first, second, slots):
    inputs, warned = heard(trace=f"{header},user,task\n{first},a,x\n{second},b,y\n")
    assert inputs.slots == slots
    assert "set trace.time to" in warned


def test_dates_are_found_under_any_name(heard):
    inputs, warned = heard(trace="gmt,user,task\n2025-01-01 10:00,a,x\n2025-01-01 10:01,b,y")
    assert (inputs.slots, warned) == (13, "")


def test_a_second_column_that_fits_is_named(heard):
    inputs, warned = heard(trace="time,client,host,task,note\n0,a,h,x,\n9,b,h,y,")
    assert "'client' is read as the user, but 'host' could be; set trace.user" in warned
    assert "not used: 'host', 'note'" in inputs.notes[0]
    assert "task_table.software_size" in heard(task_table="image_size,size\n1 GB,2 GB")[1]


def test_a_count_of_zero_is_no_request(heard, case):
    inputs, warned = heard(trace=case("counts.csv"), trace_window="1min")
    assert named_requests(inputs) == {(0, "u1", "fa"), (1, "u2", "fb")}
    assert inputs.counts["zero_count"] == 2
    assert 'trace.count to that column, or to "none"' in warned
    every = heard(trace=case("counts.csv"), trace_window="1min", trace_count="none")[0]
    assert every.counts["requests"] == 4


def test_counts_above_one_are_dealt_out_or_counted_as_dropped(heard):
    dealt = heard(trace="slot,function,invocations\n0,f,2\n0,g,1\n1,g,1")[0]
    assert named_requests(dealt) == {(0, "1", "f"), (0, "2", "f"), (0, "3", "g"), (1, "1", "g")}
    inputs, warned = heard(trace="slot,user,task,n\n0,a,f,9\n1,a,g,1", trace_count="n")
    assert (inputs.counts["requests"], inputs.counts["repeated"]) == (2, 8)
    assert "drops 80%" in warned
    assert heard(trace="time,user,task,requests\n0,a,f,GET")[0].counts["requests"] == 1


def test_a_trace_may_give_the_sizes(heard, case):
    inputs, warned = heard(trace=case("sized.csv"))
    assert inputs.software_bytes is None
    assert 'set trace.software_size = "size"' in warned
    inputs, warned = heard(trace=case("sized.csv"), trace_software_size="size")
    assert (inputs.software_bytes.tolist(), warned) == ([4e8, 9e8], "")
    text = "time,user,task,kb\n0,a,x,-\n5,a,y,300\n10,a,y,0\n15,a,z,70\n20,a,z,70"
    keys = {"trace_software_size": "kb", "trace_size_unit": "kB", "trace_top_tasks": 2}
    assert heard(trace=text, **keys)[0].software_bytes.tolist() == [3e5, 7e4]
    joined = heard(trace=text, task_table="name,size\ny,1 GB", **keys)[0]
    assert joined.software_bytes.tolist() == [1e9, 7e4]


def test_a_user_table_may_give_gains_or_path_losses(heard, follow, case):
    assert heard(user_table=case("gain.csv"))[0].mean_gain.tolist() == [1e-6, 3e-7]
    for text in "path_loss\n60\n70", "Path Loss (dB)\n60\n70", "gain_db\n-60\n-70":
        inputs, warned = heard(user_table=text)
        assert (inputs.mean_gain, warned) == (pytest.approx([1e-6, 1e-7]), "")
    with pytest.raises(InputError, match=r"write 'gain \(dB\)' in the header"):
        heard(user_table="gain\n-60")
    assert 'user_table.gain = "loss"' in heard(user_table="loss\n1e-9")[1]
    assert heard(user_table="loss\n1e-9", user_table_gain="loss")[0].mean_gain == [1e-9]
    inputs, warned = heard(user_table="distance,gain\n10,1e-9")
    assert inputs.mean_gain is None
    assert 'user_table.gain = "gain"' in warned


def test_a_run_takes_the_given_gains_in_one_cell_only(case, tmp_path):
    (path := tmp_path / "users.csv").write_bytes(case("gain.csv"))
    scenario = fastmec.load_scenario(user_table=path, slots=2, fading="none")
    result = fastmec.run(scenario, policies=["none"], record="users")
    np.testing.assert_allclose(result["gain"], [[1e-6, 3e-7]] * 2, rtol=1e-6)
    with pytest.raises(InputError, match="gives a gain to one site"):
        fastmec.run(scenario.replace(mobility="waypoint"), policies=["none"])
