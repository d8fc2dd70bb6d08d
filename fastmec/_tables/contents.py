"""What a column holds, as far as its first cells show."""

import re
from collections.abc import Sequence

NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
WHOLE = r"\d+(\.0*)?"
CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DAY = (
    rf"(\d{{4}}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.](\d\d)?\d\d"
    rf"|\d\d?[-/ ]{_MONTH}[-/ ](\d\d)?\d\d|{_MONTH} \d\d?,?( \d{{4}})?)"
)
_ZONE_OR_YEAR = r"( ?[A-Z]{1,5})?( ?[+-]?[\d:]{2,5})?"
MOMENT = rf"\[?([A-Za-z]{{3,9}},? )?{DAY}(T|:|,? ){CLOCK}{_ZONE_OR_YEAR}\]?"
DATE = rf"{MOMENT}|{DAY}"
EPOCH = r"1\d{9}(\d{3}){0,3}(\.\d+)?"  # 2001 to 2033, in seconds to nanoseconds
OFFSET = r"([+-](0\d|1[0-4]):?(00|30|45)|Z|UTC|GMT)\]?"


def holds(cells: Sequence[str], form: str) -> bool:
    """Whether most cells that are not empty have this form. A few bad ones do not hide it."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(re.fullmatch(form, cell)) for cell in filled) > len(filled)
