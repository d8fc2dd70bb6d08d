"""No row vanishes or changes unseen, and one bad line or cell need not block a file."""

import numpy as np
import pytest

from fastmec import InputError
from tests.twins.trace import named_requests

LOG = {"trace_header_line": 0, "trace_time": 4, "trace_user": 1, "trace_task": 6}
HEAD = "time,user,task\n"


def test_backslashed_quotes(heard, case):
    inputs, _ = heard(trace=case("escaped.csv"))
    assert inputs.counts["requests"] == 4
    assert inputs.task_names == ("p", "q", 'x"y', 'z"w')


@pytest.mark.parametrize(
    ("cell", "name"),
    [('"C:\\apps\\"', "C:\\apps\\"), ('"say \\"a, b\\""', 'say "a, b"'), ('7" pad', '7" pad')],
)
def test_quotes_swallow_no_row(heard, cell, name):
    inputs, _ = heard(trace=f"{HEAD}0,a,{cell}\n5,b,p\n10,a,{cell}\n15,b,q\n")
    assert inputs.counts["requests"] == 4
    assert set(inputs.task_names) == {name, "p", "q"}


def test_a_quote_that_runs_over_other_rows_is_pointed_out(heard):
    text = f'{HEAD}0,a,"x\n5,b,p\n10,a,y"\n15,b,q\n'
    assert "a quote on line 2 runs over" in heard(trace=text)[1]
    inputs, _ = heard(trace=text, trace_on_bad="skip")
    assert (inputs.counts["requests"], inputs.counts["trace_bad_lines"]) == (3, 1)


def test_the_lines_add_up(heard):
    text = f'Log\n\n{HEAD}0,a,"x\ny"\n\n# note\n5,b,p,q,r\n10,,p\nsoon,a,p\n15,b,"q\n20,a,p\n'
    inputs, _ = heard(trace=text, trace_on_bad="skip")
    assert inputs.counts["trace_lines"] == text.count("\n") == 12
    assert inputs.notes[0].endswith(
        "12 lines: 4 of data, 1 of header, 2 above the header, 2 blank or comments, "
        "1 within quoted values, 2 bad"
    )
    assert [inputs.counts[key] for key in ("requests", "missing_field", "bad_value")] == [2, 1, 1]


def test_an_access_log_keeps_its_zones_and_needs_no_keys(heard, case):
    inputs, _ = heard(trace=case("zone.log"), **LOG)
    assert (inputs.slots, inputs.task_names[inputs.trace.task[0]]) == (5, "GET /a HTTP/1.1")
    expected = {(0, "192.0.2.1", "/a"), (3, "192.0.2.2", "/b"), (4, "192.0.2.1", "/a")}
    assert named_requests(heard(trace=case("zone.log"))[0]) == expected
    with_host = b"".join(b"site:80 " + line for line in case("zone.log").splitlines(True))
    assert named_requests(heard(trace=with_host)[0]) == expected


def test_zones_in_a_column_of_their_own(heard):
    text = "time,user,task,tz\n2024-10-27 02:59:50,a,x,{}\n2024-10-27 02:00:05,b,y,{}\n"
    assert heard(trace=text.format("+02:00", "+01:00"))[0].slots == 4
    assert "set trace.time_zone" in heard(trace=text.format("CEST", "CET"))[1]


@pytest.mark.parametrize("first", [133_800_000_000_000_000, 638_700_000_000_000_000])
def test_ticks_of_100_ns(follow, case, first):
    rows = "".join(f"{first + 6 * 10**8 * n},u,x\n" for n in range(3))
    for text in case("ticks.csv"), HEAD + rows:
        inputs, _ = follow("trace.time_unit", trace=text)
        assert inputs.slots == 25
        assert any("run from 2024-12" in note for note in inputs.notes)


def test_times_that_seem_decades_old_are_doubted(heard):
    text = f"{HEAD}200000000000,a,x\n200005000000,b,y"
    assert "fall in 1976; if not, set trace.time_unit" in heard(trace=text)[1]
    inputs, warned = heard(trace=text, trace_time_unit="us")
    assert (inputs.slots, warned) == (2, "")


@pytest.mark.parametrize(
    ("mark", "fractions"), [(",", (100, 900)), (",", (1, 95)), (":", (100, 900)), ("", (100, 900))]
)
def test_fractions_of_a_second(heard, mark, fractions):
    rows = "".join(f"2025-01-01 10:00:00{mark}{each};a;x\n" for each in fractions)
    for pattern in {f"%Y-%m-%d %H:%M:%S{mark}%f", *[None] * (mark == ",")}:
        keys = {"trace_time_format": pattern, "trace_window": "0.5s"}
        inputs, _ = heard(trace=f"time;user;task\n{rows}", **keys)
        assert (inputs.slots, inputs.counts["requests"]) == (2, 2)


def test_names_of_zones_are_not_ignored(heard):
    keys = {"trace_time_format": "%Y-%m-%d %H:%M %Z", "trace_window": "1 min"}
    text = HEAD + "2024-03-31 01:59 CET,a,x\n2024-03-31 03:00 {},b,y\n"
    assert heard(trace=text.format("CET"), **keys)[0].slots == 62
    with pytest.raises(InputError, match=r"line 3.*set trace\.time_zone"):
        heard(trace=text.format("CEST"), **keys)
    assert heard(trace=text.format("CEST"), trace_time_zone="Europe/Paris", **keys)[0].slots == 2
    with pytest.raises(InputError, match="line 3"):
        heard(trace=text.format("EST"), trace_time_zone="Europe/Paris", **keys)


@pytest.mark.parametrize("cell", ["Varies with device", "-3 MB", "5 apples", "#REF!", "2²"])
def test_a_bad_cell_may_be_skipped(follow, case, cell):
    text = case("varies.csv").replace(b"Varies with device", cell.encode())
    inputs, warned = follow("task_table.on_bad", task_table=text)
    np.testing.assert_equal(inputs.software_bytes, [19e6, np.nan, 850e3])
    assert inputs.counts["task_table_bad_cells"] == 1
    assert "skipped 1 bad cell, first line 3" in warned


def test_a_repeated_name(heard, follow, case):
    inputs, warned = heard(task_table=case("twice.csv"))
    assert (inputs.task_names, warned) == (("Notes", "Timer"), "")
    assert any("repeat an earlier one, first line 4" in note for note in inputs.notes)
    text = "name,size\na,1 GB\na,2 GB\n,3 GB\nb,4 GB\nTotal,10 GB"
    assert follow("task_table.on_bad", task_table=text)[0].software_bytes.tolist() == [1e9, 4e9]


@pytest.mark.parametrize("keys", [LOG, {}])
def test_a_cut_line_may_be_skipped(follow, case, keys):
    inputs, warned = follow("trace.on_bad", trace=case("cut.log"), **keys)
    assert (inputs.counts["requests"], inputs.counts["trace_bad_lines"]) == (2, 1)
    assert "first line 2" in warned


@pytest.mark.parametrize("good", ["{}", "2025-01-01 10:00:{:02}", "13/01/2025 10:00:{:02}"])
@pytest.mark.parametrize("bad", ["time", "2025-02-30 10:00:00", "45/45/2025 10:00:00"])
def test_a_bad_time_may_be_skipped(follow, good, bad):
    for times in [good.format(0), bad, good.format(10)], [bad, good.format(0), good.format(10)]:
        text = HEAD + "".join(f"{time},a,x\n" for time in times)
        inputs, _ = follow("trace.on_bad", trace=text)
        assert (inputs.trace.slot.tolist(), inputs.counts["bad_value"]) == ([0, 2], 1)


def test_bad_positions_may_be_skipped(follow):
    users = follow("user_table.on_bad", user_table="x,y\n3,4\nhere,1")[0]
    np.testing.assert_equal(users.distance, [5, np.nan])
    sites = follow("site_table.on_bad", site_table="id,x,y\na,0,0\nb,?!,5\nc,9,9")[0].sites
    assert (sites.names, sites.x.tolist()) == (("a", "c"), [0, 9])
    text = "time,user,x,y\n0,a,0,0\n5,a,lost,1\nlater,a,1,1\n15,a,9,9"
    assert follow("movement.on_bad", movement=text)[0].movement.time.tolist() == [0, 3]
