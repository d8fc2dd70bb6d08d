"""Spreadsheets, JSON, zstd and archives."""

import datetime
import gzip
import io
import json
import tarfile

import pytest
import xlsxwriter

from fastmec import FastmecWarning, InputError
from fastmec._tables.source import zstd
from tests.twins.trace import named_requests

CLEAN = b"time,user,task\n0,ann,ocr\n7,bob,maps\n21,ann,maps\n"
ROWS = [(0, "ann", "ocr"), (7, "bob", "maps"), (21, "ann", "maps")]
EXPECTED = {(0, "ann", "ocr"), (1, "bob", "maps"), (4, "ann", "maps")}


def workbook(**sheets):
    options = {"default_date_format": "dd/mm/yy hh:mm"}
    with xlsxwriter.Workbook(out := io.BytesIO(), options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return out.getvalue()


def tarred(**files):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(f"data/{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return out.getvalue()


def test_a_sheet_with_a_title_and_dates(load):
    midnight = datetime.datetime(2025, 2, 1)
    rows = [(midnight + datetime.timedelta(seconds=time), *rest) for time, *rest in ROWS]
    data = workbook(empty=[], log=[["Requests"], [], ["Time", "User", "Task"], *rows])
    assert named_requests(load(trace=data)) == EXPECTED


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_sheet_keeps_its_numbers_and_names(load, decimal):
    data = workbook(users=[["id", "gain", "power"], [7, 1.234e-13, 1.234], ["007", 0.5, "2 mW"]])
    inputs = load(user_table=data, user_table_decimal=decimal)
    assert (inputs.user_names, inputs.mean_gain.tolist()) == (("7", "007"), [1.234e-13, 0.5])
    assert inputs.tx_power.tolist() == [1.234, 0.002]


def test_choosing_among_sheets(load):
    data = workbook(old=[["cycles"], [1e9]], new=[["cycles"], [2e9]])
    with pytest.warns(FastmecWarning, match=r"for 'new', set task_table\.sheet"):
        assert load(task_table=data).cycles == [1e9]
    assert load(task_table=data, task_table_sheet="new").cycles == [2e9]
    with pytest.raises(InputError, match="valid: old, new"):
        load(task_table=data, task_table_sheet="other")


def test_json(load):
    records = [{"ts": t, "user": {"id": user}, "app": app, "tags": [1]} for t, user, app in ROWS]
    lines = "\r\n".join(map(json.dumps, records))
    with_nan = "\n".join(json.dumps(each | {"load": float("nan")}) for each in records)
    for data in lines, with_nan, lines.encode("utf-16"), json.dumps(records, indent=1):
        assert named_requests(load(trace=data)) == EXPECTED
    with pytest.warns(FastmecWarning, match="skipped 1 bad line, first line 4"):
        assert named_requests(load(trace=lines + '\n{"ts": 3', trace_on_bad="skip")) == EXPECTED


def test_packed_files(load):
    two_frames = zstd.compress(CLEAN[:20]) + zstd.compress(CLEAN[20:])
    from_a_mac = tarred(**{"._a.csv": b"\0\5", "a.csv": CLEAN})
    for data in two_frames, from_a_mac, zstd.compress(tarred(a=gzip.compress(CLEAN))):
        assert named_requests(load(trace=data)) == EXPECTED
    with pytest.raises(InputError, match="cut short"):
        load(trace=two_frames[:-3])
    with pytest.raises(InputError, match="holds 2 files"):
        load(trace=tarred(a=CLEAN, b=CLEAN))
