"""Traces with no users or no times, with a column for each period, or with no header."""

import re

import pytest

from fastmec import InputError, load_scenario
from fastmec._scenario.load import parse_settings
from tests.twins.trace import named_requests


def by_slot(inputs):
    slots = [[] for _ in range(inputs.slots)]
    for slot, task in zip(inputs.trace.slot, inputs.trace.task, strict=True):
        slots[slot].append(inputs.task_names[task])
    return ["".join(each) for each in slots]


def test_requests_with_no_user_are_dealt(heard, case):
    inputs, _ = heard(trace=case("nouser.csv"))
    assert (by_slot(inputs), inputs.users, inputs.tasks) == (["ABC", "AB"], 3, 3)
    assert any("assigned in order to 3" in note for note in inputs.notes)
    placed, _ = heard(trace=case("nouser.csv"), user_table="id,distance\nz,9\ny,8\nx,7\nw,6")
    assert placed.distance.tolist() == [9, 8, 7]
    assert by_slot(heard(trace=case("nouser.csv"), trace_top_tasks=1)[0]) == ["A", "A"]


def test_a_column_that_may_be_the_users_is_not_passed_over_in_silence(heard):
    text = "time,tenant,task\n0,a,x\n1,a,y\n"
    assert "set trace.user to their column" in heard(trace=text)[1]
    assert heard(trace=text, trace_user="tenant")[0].user_names == ("a",)
    assert "trace.user" not in heard(trace=text, trace_user="none")[1]


@pytest.mark.parametrize(
    "text",
    [
        "B\nA\nB\nC\nA\n",
        "object\nB\nA\nB\nC\nA\n",
        "My requests\n\nobject\nB\nA\nB\nC\nA\n",
        "key,size\nB,1\nA,1\nB,1\nC,1\nA,1",
    ],
)
def test_a_list_with_no_times(heard, text):
    with pytest.raises(InputError, match=r"trace\.requests_per_slot"):
        heard(trace=text)
    assert by_slot(heard(trace=text, trace_requests_per_slot=2)[0]) == ["BA", "BC", "A"]


@pytest.mark.parametrize(
    "names", [["maps", "video", "ocr"], ["Google Maps", "Mail", "Face Time"], ["17", "4", "17"]]
)
def test_no_name_in_a_list_is_taken_for_a_header(heard, names):
    assert by_slot(heard(trace="\n".join(names), trace_requests_per_slot=1)[0]) == names


def test_a_column_for_each_period(heard, case):
    inputs, _ = heard(trace=case("wide.csv"), trace_user="owner")
    assert (inputs.users, by_slot(inputs)) == (2, ["f1", "f2", "f1", "f1f2"])
    keys = {"trace_user": "owner", "trace_time_unit": "min", "trace_window": "2 min"}
    assert by_slot(heard(trace=case("wide.csv"), **keys)[0]) == ["f1f2", "f1f2"]


@pytest.mark.parametrize(
    "periods",
    ["0,1,2", "1.0,2.0,3.0", "t1,t2,t3", "10:00,10:05,10:10", "2025-01-01,2025-01-02,2025-01-03"],
)
def test_periods_of_any_name_with_counts_and_no_user(heard, periods):
    inputs, _ = heard(trace=f"app,{periods}\nx,2,0,\ny,1,0.0,1\n")
    assert by_slot(inputs) == ["xxy", "", "y"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("agent.csv", {"time": 1, "user": 2, "task": 3}),
        ("colons.dat", {"delimiter": "::", "user": 1, "task": 2, "time": 4}),
    ],
)
def test_files_with_no_header(heard, case, name, keys):
    keys = {f"trace_{key}": value for key, value in keys.items()}
    inputs, _ = heard(trace=case(name), trace_header_line=0, **keys)
    assert (inputs.users, inputs.tasks, inputs.slots) == (2, 2, 3)


@pytest.mark.parametrize("line", ["{},5;a;x;p,q,r,s", "{} a x p,q,r,s", "{}|a|x|p\tq\tr"])
def test_with_no_header_the_cells_show_the_delimiter(heard, line):
    text = "".join(line.format(time) + "\n" for time in (0, 10))
    inputs, _ = heard(trace=text, trace_header_line=0, trace_time=1, trace_user=2, trace_task=3)
    assert named_requests(inputs) == {(0, "a", "x"), (2, "a", "x")}


def test_a_period_with_an_odd_header_is_pointed_out(heard):
    assert "'last' is not used; if it is a period" in heard(trace="app,1,2,last\nx,1,1,1")[1]


def test_a_delimiter_is_asked_for_and_may_be_a_space(heard, case):
    keys = {"trace_header_line": 0, "trace_user": 1, "trace_task": 2, "trace_time": 4}
    with pytest.raises(InputError, match=r"set trace\.delimiter"):
        heard(trace=case("colons.dat"), **keys)
    assert load_scenario(**parse_settings(["trace.delimiter= "])).trace.delimiter == " "
    assert load_scenario(**parse_settings(["trace.delimiter="])).trace.delimiter is None


@pytest.mark.parametrize(
    "text",
    [
        "#Version: 1.0\n#Fields: date time c-ip cs-uri-stem\n2025-01-01 23:59:55 a x\n"
        "#Date: 2025-01-02 00:00:00\n2025-01-02 00:00:05 b y\n",
        "#path\thttp\n#fields\tts\tuser\turl\n#types\ttime\tstring\tstring\n0\ta\tx\n10\tb\ty\n",
    ],
)
def test_a_header_in_a_directive(heard, text):
    assert named_requests(heard(trace=text)[0]) == {(0, "a", "x"), (2, "b", "y")}


def test_a_window_is_suggested_also_where_requests_come_together(heard, case):
    warned = heard(trace=case("window.csv"), trace_window="1h")[1]
    window = re.search(r"trace\.window=(\S+) would keep about 33% of the 15", warned)[1]
    inputs, warned = heard(trace=case("window.csv"), trace_window=window)
    assert (window, inputs.counts["requests"]) == ("1min", 5)
    assert 'trace.user="none" would keep them all' in warned
    assert heard(trace=case("window.csv"), trace_user="none")[0].counts["requests"] == 15


def test_a_trace_of_nearly_all_empty_slots_must_be_asked_for(heard, follow):
    text = "time,user,task\n830000000,a,x\n1537000000,b,y\n"
    with pytest.raises(InputError, match=r"141,400,001 slots.* roughly \d+ minutes"):
        heard(trace=text)
    assert follow("trace.keep_empty", trace=text)[0].slots == 141_400_001
    assert follow("trace.drop_empty", trace=text)[0].slots == 2
    assert follow("trace.window", trace=text)[0].slots < 30
