"""Files as people save them."""

import bz2
import csv
import gzip
import hashlib
import io
import lzma
import zipfile

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import FastmecWarning, InputError, load_scenario
from fastmec._inputs.load import load_inputs
from tests.twins.trace import kept_requests, named_requests

CLEAN = "time,user,task\n0,ann,ocr\n7,bob,maps\n21,ann,maps\n"
EXPECTED = {(0, "ann", "ocr"), (1, "bob", "maps"), (4, "ann", "maps")}
NAMES = st.sampled_from(
    ["007", "7", "NA", "null", "a,b", "x;y", 'a "b" c', "1\n2", "é", "用户", "#3"]
)


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@given(
    rows=st.lists(st.tuples(st.integers(0, 60), NAMES, NAMES), min_size=1, max_size=12),
    header=st.sampled_from([("time", "user", "task"), (" TimeStamp ", "userId", "App Name")]),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "Requests, March\n\n", 'User:;me\n5" disk\n', "\n\n"]),
    gap=st.sampled_from(["", "\n", "  \n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_way_of_saving_gives_the_plain_result(
    load, rows, header, order, delimiter, quoting, title, gap, line_end, encoding, pack
):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    out.write(title)
    for row in [header, *rows]:
        writer.writerow([(*row, "remark")[index] for index in order])
        out.write(gap)
    inputs = load(trace=pack(out.getvalue().replace("\n", line_end).encode(encoding)))
    assert named_requests(inputs) == kept_requests(rows, 5)
    assert inputs.counts["rows"] == len(rows)


@pytest.mark.parametrize(
    "text",
    [
        'time, user, task\n0, "ann" , ocr\n7, bob, "maps" \n21, ann, maps',
        "time  user task\n  0   ann  ocr\n  7   bob  maps\n 21   ann  maps\n",
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace(",", " ").replace("\n", "\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        f"```csv\n{CLEAN}# the end\n```\n",
        CLEAN.replace("\n", ",\n") + ",,,\n",
        CLEAN.replace("ocr", "ocr,,"),
        CLEAN.replace("ann", "ann\u00a0", 1).replace("ocr", "ocr\0"),
        'time,user,task,disk\n0,ann,ocr,5"\n7,bob,maps,\n21,ann,maps\n',
        ",time,user,task\n0,0,ann,ocr\n1,7,bob,maps\n2,21,ann,maps\n",
    ],
)
def test_untidy_text(load, text):
    inputs = load(trace=text)
    assert named_requests(inputs) == EXPECTED
    assert inputs.counts["missing_field"] == 0


def zipped(*names):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return out.getvalue()


def parquet(frame):
    frame.write_parquet(out := io.BytesIO())
    return out.getvalue()


def test_containers_are_known_by_their_contents_and_hashed_as_they_are(load):
    frame = pl.read_csv(CLEAN.encode())
    moments = pl.from_epoch(pl.col("time") + 1_700_000_000)
    midnight = pl.from_epoch(pl.col("time") + 86_390)
    for data in (
        parquet(frame.with_columns(date=midnight.dt.date(), time=midnight.dt.time())),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        zipped("a.csv"),
        parquet(frame),
        parquet(frame.with_columns(moments)),
        parquet(frame.with_columns(moments.dt.replace_time_zone("Asia/Tokyo"))),
        parquet(frame.with_columns(time=pl.duration(seconds="time"))),
        parquet(frame.cast({"time": pl.Float64, "user": pl.Categorical})),
    ):
        inputs = load(trace=data)
        assert named_requests(inputs) == EXPECTED
        assert inputs.hashes == {"trace": hashlib.sha256(data).hexdigest()}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Zoë Müller"),
        ("cp1251", "Иван Петров"),
        ("gbk", "张伟"),
        ("gbk", "人脸识别"),
        ("cp932", "画像認識サービス"),
        ("cp949", "얼굴 인식 서비스"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_set(load, recwarn, encoding, name):
    data = CLEAN.replace("ann", name).encode(encoding)
    assert name in load(trace=data, trace_encoding=encoding).user_names
    assert not recwarn
    with pytest.warns(FastmecWarning, match=f"{name}.*trace.encoding"):
        assert name in load(trace=data).user_names


def test_chinese_headers(load):
    data = CLEAN.replace("time,user,task", "时间,用户编号,任务名称").encode("gbk")
    assert named_requests(load(trace=data)) == EXPECTED


def test_accents_match_however_they_are_composed(load):
    assert load(trace="time,user,task\n0,e\u0301,a\n9,\u00e9,a").user_names == ("\u00e9",)


def test_columns_by_setting(load):
    body = CLEAN.partition("\n")[2]
    with pytest.raises(InputError, match=r"trace\.header_line = 0"):
        load(trace=body)
    bare = load(trace=body, trace_header_line=0, trace_time=1, trace_user=2, trace_task=3)
    assert named_requests(bare) == EXPECTED
    named = load(
        trace=f"log\nAt,^By.*$,Wish\n{body}",
        trace_time="at",
        trace_user="^By.*$",
        trace_task="Wish",
    )
    assert named_requests(named) == EXPECTED
    assert any("time='At'" in note for note in named.notes)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("time,user,task\n\n", "no rows of data"),
        ("time,user,task\n1,,a", "no row has all"),
        ("time,user,wish\n1,a,b", r"set trace\.task; the columns are 'time', 'user', 'wish'"),
        ("time,user,app,item\n1,a,b,c", r"'app' and 'item' .* set trace\.task"),
        ("time,user,task,task\n1,a,b,c", "rename one"),
        (CLEAN + "\n30,Smith, Ann,ocr\n", "line 6: more fields"),
        (CLEAN + '30,"ann,ocr\n31,bob,ocr\n', "line 5: a quote is not closed"),
        ('Title\n\ntime,user,task\n1,"a\nb",c\n\nsoon,a,b', "line 7, column 'time': 'soon'"),
        ("time,user,task\n0,é,a\n".encode() + b"9,\xe9,a", r"line 3: .* trace\.encoding"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        ('{"time": 1, "user": "a", "task": "b"}\n{"time": 2, "us', "line 2: is no JSON"),
        (b"PAR1 and no more", "as Parquet"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "save it as CSV"),
        (zipped("a.csv", "b.csv"), "holds 2 files"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5 file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_mistakes_name_the_file_and_cause(load, data, message):
    with pytest.raises(InputError, match=rf"trace \[1\]\.csv.*{message}"):
        load(trace=data)


def test_only_the_named_file_is_read(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    for path, message in (tmp_path / "*.csv", "cannot read"), (tmp_path, "not a file"):
        with pytest.raises(InputError, match=message):
            load_inputs(load_scenario(trace=path))


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize(
    ("kind", "clean"),
    [
        ("trace", CLEAN),
        ("trace", "time,user,task\n15/11/2024 16:57,a,b\n2024-11-16T10:00:00.5,c,d\n"),
        ("task_table", "name;size (MB);cycles\na;1,5;2e9\nb;2 GB;3 G\n"),
        ("user_table", "x,y,power\n1.5,-20,23 dBm\n30,4,0.5\n"),
    ],
)
@given(
    st.integers(0, 70),
    st.integers(0, 4),
    st.binary(max_size=3) | st.text('",;\n .-e9:').map(str.encode),
)
def test_a_damaged_file_loads_or_is_named(load, kind, clean, place, cut, insert):
    data = clean.encode()[:place] + insert + clean.encode()[place + cut :]
    try:
        outcome = load(**{kind: data}).notes[0]
    except InputError as error:
        outcome = str(error)
    assert f"{kind} [1].csv" in outcome
