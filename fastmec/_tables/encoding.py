"""Text in any encoding and with any line ends, as UTF-8 with line feeds."""

import codecs
import itertools
import re

import charset_normalizer

from fastmec._errors import InputError
from fastmec._scenario.tables import FileSettings
from fastmec._scenario.toml_file import unicode_encoding
from fastmec._tables.source import unread

_CODE_PAGES = ["cp1252", "gb18030", "big5", "cp932", "cp949", "cp1251", "cp1250", "euc_jp"]
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")
_SAMPLE_WORDS = 5000


def to_utf8(data: bytes, settings: FileSettings) -> tuple[bytes, str | None]:
    """The text, and the code page if it had to be guessed."""
    path, encoding, key = settings.file, settings.encoding, f"{settings.table}.encoding"
    marked = unicode_encoding(data)
    # A byte-order mark outranks the setting, which may date from before the file was saved again.
    encoding = marked if marked and not marked.endswith(("le", "be")) else encoding or marked
    if encoding is None and b"\0\0" in data[:4096] and re.search(rb"[\1-\7]", data[:4096]):
        raise unread(path, "not text")
    try:
        if encoding or not data.isascii():
            data = data.decode(encoding or "utf-8").encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        guess = _guess_code_page(data, start)
        if encoding or guess is None:
            likely = (each for each in ("utf-8", guess, "cp1252") if each and _decoded(data, each))
            before = data[:start].decode(encoding or "utf-8", "replace")
            line = max(before.count("\n"), before.count("\r")) + 1
            raise InputError(
                f"{path}, line {line}: this is not {encoding or 'UTF-8'} text; save the file as "
                f'UTF-8, or set {key} to its code page; "{next(likely, "latin-1")}" reads it'
            ) from None
        return to_utf8(data, settings.model_copy(update={"encoding": guess}))[0], guess
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"").replace("\u200b".encode(), b"")
    return (data.replace(b"\0", b"") if b"\0" in data else data).removesuffix(b"\x1a"), None


def _guess_code_page(data: bytes, position: int) -> str | None:
    """The likeliest code page, judged by the words around `position` that are not ASCII."""
    first = data.rfind(b"\n", 0, max(0, position - 2**16)) + 1
    last = data.find(b"\n", position + 2**20) + 1 or len(data)
    matches = itertools.islice(_WORD.finditer(data, first, last), _SAMPLE_WORDS)
    words = list(dict.fromkeys(match[0] for match in matches))
    if 3 * sum(_decoded(word, "utf-8") is not None for word in words) > len(words):
        return None  # UTF-8 with stray bytes: any code page would garble the rest
    sample = b" ".join(words)
    # A table's few short names are too little for statistics, so the plain cases come first.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    lone = sum(len(run) == 1 and run not in b"\x81\x82\x83" for run in runs)
    if 3 * lone >= 2 * len(runs) and _decoded(sample, "cp1252"):
        return "cp1252"
    letters = b"".join(runs)
    lower_case = sum(letter >= 0xE0 for letter in letters)
    if re.fullmatch(rb"[\xa8\xb8\xc0-\xff]+", letters) and lower_case >= 0.7 * len(letters):
        return "cp1251"
    pairs = set(re.findall(rb"[\x81-\xfe].", sample, re.S))
    korean = len(pairs) >= 5 and max(pairs)[0] <= 0xC8  # Hangul fills only the first rows
    everyday_chinese = sum(0xA1 <= pair[0] <= 0xD7 and pair[1] >= 0xA1 for pair in pairs)
    if not korean and everyday_chinese >= 0.8 * len(pairs) and _decoded(sample, "gb18030"):
        return "gb18030"
    candidates = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES)
    if (best := candidates.best()) is None:
        return None
    # Older versions of charset-normalizer score short Korean alike in four code pages.
    score = best.chaos, best.coherence
    tied = [each.encoding for each in candidates if (each.chaos, each.coherence) == score]
    return "cp949" if korean and "cp949" in tied else best.encoding


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None
