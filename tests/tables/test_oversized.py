"""Small files that ask for a vast amount of memory or time."""

import io
import os
import zipfile

import h5py
import numpy as np
import polars as pl
import pytest
import scipy.io
import xlsxwriter

from fastmec import InputError
from fastmec._tables import source, unpacking

ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    for module in source, unpacking:
        monkeypatch.setattr(module, "memory_available", lambda: 150_000_000)


def xlsx(*stray):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["cycles", 1e9])
        if stray:
            sheet.write(*stray, "x")
    return out.getvalue()


def ods(rows, columns):
    """A header, and one cell that is repeated."""
    content = (
        '<office:document-content><table:table table:name="a"><table:table-row>'
        '<table:table-cell office:value-type="string"><text:p>cycles</text:p></table:table-cell>'
        f'</table:table-row><table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float" '
        'office:value="1e9"/></table:table-row></table:table></office:document-content>'
    )
    return zipped({"mimetype": ODS_TYPE, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def zipped(parts, start=b""):
    with zipfile.ZipFile(out := io.BytesIO(start), "a", zipfile.ZIP_DEFLATED, True, 1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return out.getvalue()


def test_ordinary_workbooks_fit(load):
    assert load(task_table=xlsx()).cycles.tolist() == [1e9]
    assert load(task_table=ods(2, 1)).cycles.tolist() == [1e9, 1e9]


@pytest.mark.parametrize(
    "data",
    [xlsx(1_048_575, 16_383), xlsx(1_048_575, 40), ods(1_000_000, 16_000), ods(100_000, 400)],
    ids=["the last cell", "the last row", "a full ods", "a large ods"],
)
def test_a_vast_sheet_is_refused(load, data):
    with pytest.raises(InputError, match=r"as a spreadsheet .* stray cell"):
        load(task_table=data)


def test_an_archive_is_refused_by_its_unpacked_size(load):
    padding = {"padding.xml": bytes(80_000_000)}
    with pytest.raises(InputError, match=r"unpacks to 0\.1 GB; save its table as CSV"):
        load(task_table=zipped(padding, xlsx()))
    with pytest.raises(InputError, match=r"needs at least 0\.3 GB"):
        load(task_table=zipped(padding))


def test_a_reader_that_dies_does_not_take_the_program_with_it():
    with pytest.raises(MemoryError, match="or is damaged"):
        unpacking.read_within(1e9, os.abort)


def test_a_parquet_file_is_refused_by_its_rows(load):
    pl.select(cycles=pl.repeat(True, 5_000_000)).write_parquet(out := io.BytesIO())
    with pytest.raises(InputError, match=r"needs at least 0\.2 GB"):
        load(task_table=out.getvalue())


def test_vast_arrays_of_gains_are_refused(load):
    with h5py.File(out := io.BytesIO(), "w") as file:
        file.create_dataset("h", (10, 10**11), "f8", chunks=(1, 1000))
    with pytest.raises(InputError, match="needs at least 3200"):
        load(gains=out.getvalue())
    scipy.io.savemat(out := io.BytesIO(), {"h": np.full((9, 2), 1e-8)}, do_compression=True)
    assert load(gains=out.getvalue()).users == 2
    scipy.io.savemat(out := io.BytesIO(), {"h": np.zeros((20_000, 1000))}, do_compression=True)
    with pytest.raises(InputError, match=r"takes over 0\.1 GB"):
        load(gains=out.getvalue())


def test_xml_may_be_long_but_one_tag_may_not(load):
    step = '\n<timestep time="0"><vehicle id="a" x="1" y="1" type="{}"/></timestep>'
    assert load(movement=f"<fcd>{step.format('a' * 1000) * 9000}</fcd>").users == 1
    with pytest.raises(InputError, match="line 2: this XML tag is megabytes long"):
        load(movement=f"<fcd>{step.format('a' * 2**23)}</fcd>")
