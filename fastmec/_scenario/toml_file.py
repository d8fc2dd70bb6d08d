"""TOML files as editors and word processors save them."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from fastmec._errors import InputError
from fastmec._scenario.frames import written_frame

_MAX_BYTES = 2**24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
    | {"\u2212": "-", "\uff1d": "=", "\uff0c": ","}
)
_PATH_VALUE = re.compile(r"""(\b(?:file|scenario|solver)["']?\s*=\s*)["\u201c]([^"\u201d\n]*)""")
_UNDECODED = "\ufffd"


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a byte-order mark, or UTF-16's zeros."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > len(head[:4096]) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's contents, or an error that names the file and the line."""
    lines = _read_lines(path)
    # Mend only the lines that TOML refuses: elsewhere a curly quote may be part of a name.
    while True:
        try:
            contents = tomllib.loads("\n".join(lines) + "\n")
            break
        except RecursionError:
            raise InputError(f"{path}: nested too deeply") from None
        except ValueError as error:
            where = re.search(r" \(at (?:line (\d+).*|end of document)\)", str(error))
            row = min(int(where[1]), len(lines)) - 1 if where and where[1] else len(lines) - 1
            if (mended := lines[row].translate(_TYPOGRAPHY)) == lines[row]:
                reason = str(error)[: where.start() if where else None]
                raise InputError(_syntax_message(path, row, lines[row], reason)) from None
            lines[row] = mended
    if _UNDECODED in repr(contents):
        row = next((n for n, line in enumerate(lines) if _UNDECODED in line.split("#")[0]), 0)
        raise InputError(_syntax_message(path, row, lines[row], ""))
    return contents


def locate(path: str | os.PathLike[str], key: str) -> str:
    """`file, line N` for the line that sets a dotted key, or just the file."""
    table = ""
    for number, line in enumerate(_read_lines(path), start=1):
        plain = re.sub(r"""[\s"']""", "", line)
        if header := re.match(r"\[+([\w.-]+)\]", plain):
            table = f"{header[1]}."
        elif "=" in plain and f"{key}.".startswith(f"{table}{plain.partition('=')[0]}."):
            return f"{path}, line {number}"
    return str(path)


def beside(file: str | os.PathLike[str], written: str) -> str:
    """The absolute form of a path written in `file`, with Windows' backslashes understood."""
    if not written or "://" in written or written_frame(written):
        return written  # validation says what is wrong with it
    folder = Path(file).absolute().parent
    if not os.path.exists(folder / written):
        written = written.replace("\\", "/")
    return str(folder / os.path.expanduser(written))


def _read_lines(path: str | os.PathLike[str]) -> list[str]:
    try:
        with open(path, "rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    # A legacy code page does no harm in comments; read_toml refuses it anywhere else.
    text = raw.decode(unicode_encoding(raw) or "utf-8", errors="replace")
    if len(raw) > _MAX_BYTES or "\0" in text:
        raise InputError(f"{path} is not a TOML file")
    return re.split(r"\r*\n|\r", _PATH_VALUE.sub(_keep_backslashes, text).rstrip())


def _keep_backslashes(match: re.Match[str]) -> str:
    """TOML would read the path "data\\new.csv" as having a line break."""
    return match[1] + '"' + re.sub(r"\\\\|\\(?![uU][0-9a-fA-F]{4})", r"\\\\", match[2])


def _syntax_message(path: object, row: int, line: str, reason: str) -> str:
    key, equals, value = (part.strip() for part in line.split("#")[0].partition("="))
    if _UNDECODED in key + value:
        reason = "this is not UTF-8; save the file as UTF-8"
    elif reason.startswith("Cannot overwrite"):
        reason = f"{key} is set twice"
    elif value.lower() in ("true", "false") and not value.islower():
        reason = f"write {key} = {value.lower()}"
    elif "\\" in value:
        reason += "; write paths with /"
    elif equals and value and value[0] not in "\"'[{" and re.fullmatch(r"[\w.]+", key):
        reason = f'text and units need quotes: {key} = "{value:.60}"'
    else:
        reason += f": {line.strip()!r:.70}"
    return f"{path}, line {row + 1}: {reason}"
