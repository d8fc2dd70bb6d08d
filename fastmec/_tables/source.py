"""From a path to bytes: read, hashed and unpacked. Polars never sees the path itself."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fastmec._errors import InputError
from fastmec._memory import memory_available
from fastmec._scenario.fields import Source
from fastmec._scenario.frames import Frame
from fastmec._tables.spreadsheet import is_workbook

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MEMORY_PER_BYTE = 4  # a low estimate of what reading a file takes, for each byte of it
_SMALL_BYTES = 2**18  # A file this small is read sooner than the free memory is found out.
_CHUNK = 2**24
_MOST_WRAPPINGS = 3  # such as gzip in tar in gzip
_DAMAGE = OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zstd.ZstdError
_FOREIGN = {
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
    b"version https://git-lfs": "a Git LFS pointer, without its data",
    b"SQLite format.{55}(?!GP)": "an SQLite database",
    b"ARROW1": "an Arrow or Feather file",
    b"\x93NUMPY|MATLAB 5": "an array of NumPy or MATLAB",
    b"\x80[\2-\5][\x95c]": "a pickle",
}
SHAPEFILE_PARTS = "shp", "shx", "dbf", "prj", "cpg"
OWN_LOADING = "load it in Python, and give a pandas or Polars DataFrame with one record a row"


def unread(path: Source | None, what: str) -> InputError:
    return InputError(f"{path} is {what}; give a table such as CSV or Parquet, or {OWN_LOADING}")


def read_source(path: Source) -> tuple[bytes, str]:
    """The file's unpacked contents, and the SHA-256 of the file as it is."""
    if isinstance(path, Frame):
        if not path.parquet:
            raise InputError(f"this scenario has only the fingerprint of {path}; give it again")
        return path.parquet, path.sha256
    try:
        status = os.stat(path)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"cannot read {path}: it is not a file")
        check_memory(path, status.st_size)
        raw = path.read_bytes()
        raw = _zipped_shapefile(path) if raw.startswith(b"\0\0'\n\0") else raw
        if (
            raw.startswith(b"SQLite")
            and (log := Path(f"{path}-wal")).exists()
            and log.stat().st_size
        ):
            raise InputError(
                f"{path} lacks the edits in {log.name}; close the program that has it open"
            )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    data = raw
    try:
        for _ in range(_MOST_WRAPPINGS):
            data = _unpack(path, data)
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as why:
        raise InputError(f"cannot unpack {path}; it may be cut short or damaged: {why}") from None
    for magic, kind in _FOREIGN.items():
        if re.match(magic, data, re.S):
            raise unread(path, kind)
    return data, hashlib.sha256(raw).hexdigest()


def _zipped_shapefile(path: Path) -> bytes:
    """With its other parts, so that the hash covers them."""
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for suffix in SHAPEFILE_PARTS:
            spellings = (path.with_suffix(f".{each}") for each in (suffix, suffix.upper()))
            if part := next(filter(Path.is_file, spellings), None):
                archive.writestr(zipfile.ZipInfo(f"points.{suffix}"), part.read_bytes())
    return zipped.getvalue()


def _unpack(path: Path, raw: bytes) -> bytes:
    stream: Any = io.BytesIO(raw)
    if raw.startswith(b"\x1f\x8b"):
        stream = gzip.open(stream)  # noqa: SIM115 (in memory: nothing to close)
    elif raw.startswith(b"BZh") and raw[4:10] == b"1AY&SY":
        stream = bz2.open(stream)  # noqa: SIM115
    elif raw.startswith(b"\xfd7zXZ"):
        stream = lzma.open(stream)  # noqa: SIM115
    elif raw.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")):
        stream = zstd.open(stream)
    elif raw.startswith(b"PK\x03\x04") and not is_workbook(raw):
        archive = zipfile.ZipFile(stream)
        names = visible(archive.namelist())
        if sum(name.lower().endswith(".shp") for name in names) == 1:
            return raw
        member = archive.getinfo("doc.kml" if "doc.kml" in names else _only_member(path, names))
        check_memory(path, member.file_size)
        stream = archive.open(member)
    elif raw[257:263] in (b"ustar\0", b"ustar ") and b"\0" in raw[:257]:
        tar = tarfile.open(fileobj=stream)  # noqa: SIM115
        stream = tar.extractfile(
            _only_member(path, visible(each.name for each in tar if each.isfile()))
        )
    else:
        return raw
    unpacked, available = io.BytesIO(), memory_available()
    while chunk := stream.read(_CHUNK):
        unpacked.write(chunk)
        check_memory(path, unpacked.tell(), available)
    return unpacked.getvalue()


def visible(names: Iterable[str]) -> list[str]:
    """An archive's members, without folders and the hidden files that macOS adds."""
    return [name for name in names if name.rpartition("/")[2][:1] not in ("", ".")]


def _only_member(path: Path, names: list[str]) -> str:
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files; unpack it and name one of them")
    return names[0]


def check_memory(path: Source, size: int, available: int | None = None) -> None:
    if size < _SMALL_BYTES:
        return
    available = memory_available() if available is None else available
    if (needed := size * _MEMORY_PER_BYTE) > available:
        raise InputError(
            f"reading {path} needs at least {needed / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is free; cut it down to the columns and rows in use"
        )
