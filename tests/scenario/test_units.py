from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec import InputError
from fastmec._scenario import units
from fastmec._scenario.units import BYTES, COUNT, CYCLES, HERTZ, METRES, SECONDS, SHARE, WATTS

DIMENSIONS = [BYTES, COUNT, CYCLES, HERTZ, METRES, SECONDS, SHARE, WATTS]


@pytest.mark.parametrize(
    ("written", "dimension", "expected"),
    [
        ("2 GB", BYTES, 2e9),
        ("4gb", BYTES, 4e9),
        ("19M", BYTES, 19e6),
        ("1,5 GB", BYTES, 1.5e9),
        ("0,125MB", BYTES, 125_000),
        ("1.500 GB", BYTES, 1.5e9),
        ("1,500,000", BYTES, 1.5e6),
        ("1.234,5 kB", BYTES, 1_234_500),
        ("1\u202f500\u00a0MB", BYTES, 1.5e9),
        ("2 MiB", BYTES, 2**21),
        ("8 Mbit", BYTES, 1e6),
        ("5min", SECONDS, 300),
        ("5 ms", SECONDS, 0.005),
        ("20 µs", SECONDS, 2e-5),
        ("30 mhz", HERTZ, 3e7),
        ("30dBm", WATTS, 1),
        ("\u2212100 dBm", WATTS, 1e-13),
        ("200 mW", WATTS, 0.2),
        ("5 Gcycle", CYCLES, 5e9),
        ("0.3 km", METRES, 300),
        ("10%", SHARE, 0.1),
        ("1_000_000", COUNT, 1e6),
        (np.float32(0.5), SECONDS, 0.5),
        (np.int64(7), COUNT, 7),
    ],
)
def test_spellings(written, dimension, expected):
    assert units.parse_quantity(written, dimension) == expected


@pytest.mark.parametrize(
    ("written", "dimension", "cause"),
    [
        ("2 Gb", BYTES, "bits or bytes"),
        ("1,500 GB", BYTES, "ambiguous"),
        ("2 GHz", BYTES, "wrong unit"),
        ("2 MW", WATTS, "wrong unit"),
        ("3 dBm", HERTZ, "wrong unit"),
        ("10²", COUNT, "wrong unit"),
        ("1.2.3", COUNT, "expected a number"),
        ("1 2", COUNT, "expected a number"),
        ("nan", SECONDS, "finite"),
        (float("inf"), SECONDS, "finite"),
        (True, COUNT, "expected a number"),
        (np.True_, COUNT, "expected a number"),
        (None, COUNT, "expected a number"),
    ],
)
def test_refusals(written, dimension, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_quantity(written, dimension)


@given(
    st.integers(0, 10**9),
    st.integers(1, 99),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    st.sampled_from([("B", 0), ("kB", 3), (" MB", 6), ("G", 9), (" terabytes", 12)]),
)
def test_any_convention_gives_the_exact_value(whole, hundredths, marks, unit):
    text = f"{whole:_}".replace("_", marks[0]) + f"{marks[1]}{hundredths:02}{unit[0]}"
    expected = Decimal(whole * 100 + hundredths).scaleb(unit[1] - 2)
    assert units.parse_exact(text, BYTES) == expected


@given(st.floats(1e-12, 1e15), st.sampled_from(DIMENSIONS))
def test_a_formatted_value_reads_back(value, dimension):
    text = units.format_quantity(value, dimension)
    assert units.parse_quantity(text, dimension) == pytest.approx(value, rel=1e-5)


@given(st.text("0123456789.,eE+- _'kMGBbsWdm%") | st.text(), st.sampled_from(DIMENSIONS))
def test_any_text_is_a_number_or_an_input_error(text, dimension):
    try:
        ends = [units.parse_exact(end, dimension) for end in units.split_range(text)]
    except InputError:
        return
    assert all(end.is_finite() for end in ends)
