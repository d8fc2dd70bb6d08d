from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmec import FastmecWarning, InputError

START = datetime(2024, 11, 15, 16, 57, 50, tzinfo=UTC)


@pytest.fixture
def slots(load):
    """The slot of each time, with a window of one second unless set."""

    def run(*times, header="time", **keys):
        rows = "".join(f"{time};u{index};a\n" for index, time in enumerate(times))
        keys = {f"trace_{key}": value for key, value in ({"window": 1} | keys).items()}
        trace = load(trace=f"{header};user;task\n{rows}", **keys).trace
        return trace.slot[trace.user.argsort()].tolist()

    return run


def spelled(pattern):
    return lambda time: time.strftime(pattern)


SPELLINGS = {
    "iso": datetime.isoformat,
    "zones": lambda t: t.astimezone(
        timezone(timedelta(minutes=30 * (t.second % 9 - 4)))
    ).isoformat(),
    "unpadded": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M:%S}",
    "chinese": lambda t: f"{t.year}年{t.month}月{t.day}日 {t:%H:%M:%S}",
    "epoch": lambda t: int(t.timestamp()),
    "epoch with a comma": lambda t: f"{t.timestamp():.1f}".replace(".", ","),
    "epoch with an exponent": lambda t: f"{t.timestamp():.9e}",
    "epoch ms": lambda t: int(t.timestamp()) * 10**3,
    "epoch us": lambda t: int(t.timestamp()) * 10**6,
    "epoch ns": lambda t: int(t.timestamp()) * 10**9,
} | {
    pattern: spelled(pattern)
    for pattern in [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y/%m/%d %H:%M:%S UTC",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%Y, %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%y %H:%M:%S",
        "%B %d, %Y at %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "[%d/%b/%Y:%H:%M:%S %z]",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
    ]
}


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@given(st.lists(st.integers(0, 400 * 86400), max_size=5))
@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=8)
def test_every_spelling_gives_the_same_seconds(slots, spelling, offsets):
    times = [SPELLINGS[spelling](START + timedelta(seconds=each)) for each in [*offsets, 0]]
    assert slots(*times) == [*offsets, 0]


def test_windows_are_cut_exactly(slots):
    assert slots("0.1", "0.3", "0.7", "0.6999", window="0.2 s") == [0, 1, 3, 2]
    assert slots("1731689870.1", "1731689870.3", window="100 ms") == [0, 2]


def test_mixed_spellings(slots):
    assert slots("31st August 2024", "1 Sept 2024", window="1 d") == [0, 1]
    assert slots("2024-11-15", "2024-11-15 00:01", "2024-11-15T00:01:02.9", "15 Nov 2024") == [
        0,
        60,
        62,
        0,
    ]


def test_units_of_numbers(slots):
    assert slots(3, 4, 9, header="Slot", window=None) == [0, 1, 6]
    assert slots(3, 4, 9, time_unit="slot", window="5 min") == [0, 1, 6]
    assert slots(0, 2500, header="time_ms") == slots(0, 2500, header="Time (ms)") == [0, 2]
    assert slots(0, 2, header="minute") == slots("0 min", "2 min") == [0, 120]
    assert slots("45611.5", "45611.5034722222", time_unit="d") == [0, 300]
    with pytest.warns(FastmecWarning, match="if they number the slots"):
        assert slots(0, 1, 2, 3, 7, window=None) == [0, 0, 0, 0, 1]


def test_settings_settle_doubts(slots):
    dates = "01/02/2024", "02/02/2024"
    assert slots(*dates, date_order="dmy", window="1 d") == [0, 1]
    assert slots(*dates, date_order="mdy", window="1 d") == [0, 31]
    assert slots("2024-11-15 10:00Z", "2024-11-15 11:01", time_zone="Europe/Paris") == [0, 60]
    assert slots("2024-03-31 01:59", "2024-03-31 03:00", time_zone="Europe/Paris") == [0, 60]
    assert slots("2024_320 01h00", "2024_320 01h02", time_format="%Y_%j %Hh%M") == [0, 120]


def test_times_of_day_take_their_date_from_its_own_column(slots):
    assert slots("9:59:58", "10:00:01") == [0, 3]
    assert slots("2024-11-15;23:59:58", "2024-11-16;00:00:01", header="Date;Time") == [0, 3]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/01/2024", "01/02/2024"], r"line 3.* ambiguous.*trace\.date_order"),
        (["13/01/2024", "01/13/2024"], "line 3.* not a date in any order"),
        (["2024-02-28", "2024-02-30"], "line 3.* not a time"),
        (["2024-11-15 10:00Z", "2024-11-15 11:00"], r"line 3.*trace\.time_zone"),
        (["2024-11-15 10:00 CST"], r"line 2.*trace\.time_format"),
        (["45611.70", "45611.75"], r"line 2.*spreadsheet.*trace\.time_unit"),
        ([1731689870, 1731689871, 1731689872000], "line 4.* as most times are"),
        ([1731689870, 0, 1731689871], "line 3.* as most times are"),
        (["1,500", "2,250"], r"line 2.* ambiguous.*trace\.decimal"),
        ([0, "inf"], "line 3.* not a number"),
        ([0, "1e300"], "line 3.* out of range"),
    ],
)
def test_doubts_name_the_line_and_the_setting(slots, times, message):
    with pytest.raises(InputError, match=message):
        slots(*times)
