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
_CHUNK = 2**24
_MOST_WRAPPINGS = 3  # such as gzip in tar in gzip
_DAMAGE = OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zstd.ZstdError
_COMPRESSIONS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh.1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\\(\xb5/\xfd|P\\*M\x18": zstd.open,
}
_FOREIGN = {
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
    b"version https://git-lfs": "a Git LFS pointer, without its data",
    b"SQLite format.{55}(?!GP)": "an SQLite database",
    b"ARROW1": "an Arrow or Feather file",
    b"\x93NUMPY|MATLAB 5": "an array, which is read only as gains and unpacked (not .npz)",
    b"\x80[\2-\5][\x95c]": "a pickle",
}
OWN_LOADING = "load it in Python, and give a pandas or Polars DataFrame with one record a row"


def unread(path: Source | None, what: str) -> InputError:
    return InputError(f"{path} is {what}; give a table such as CSV or Parquet, or {OWN_LOADING}")


def read_source(path: Source, available: int = 0) -> tuple[bytes, str]:
    """The file's unpacked contents, and the SHA-256 of the file as it is.

    A small file is read sooner than the `available` memory is found out, so many may share that.
    """
    if isinstance(path, Frame):
        if not path.parquet:
            raise InputError(f"this scenario has only the fingerprint of {path}; give it again")
        return path.parquet, path.sha256
    try:
        status = os.stat(path)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"cannot read {path}: it is not a file")
        check_memory(path, status.st_size, available)
        raw = path.read_bytes()
        raw = _zipped_shapefile(path, path) if raw.startswith(b"\0\0'\n\0") else raw
        if raw.startswith(b"SQLite") and (log := Path(f"{path}-wal")).exists() and log.read_bytes():
            raise InputError(f"{path} lacks the edits in {log.name}; close the program that has it")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    data = raw
    try:
        for _ in range(_MOST_WRAPPINGS):
            data = _unpack(path, data)
        if _unpack(path, data) != data:
            raise unread(path, "packed many times over")
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as why:
        raise InputError(f"cannot unpack {path}; it may be cut short or damaged: {why}") from None
    for magic, kind in _FOREIGN.items():
        if re.match(magic, data, re.S):
            raise unread(path, kind)
    return data, hashlib.sha256(raw).hexdigest()


def _zipped_shapefile(path: Path, shapes: Any) -> bytes:
    """`shapes`, a .shp on the disk or in a zip, with its other parts and nothing else."""
    beside = shapes.parent.iterdir()
    parts = {each.suffix.lower(): each for each in beside if each.stem == shapes.stem}
    if not {".shp", ".shx"} <= parts.keys():
        raise InputError(f"{path}: a .shp needs its .shx and .dbf beside it")
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for suffix in sorted(parts.keys() & {".shp", ".shx", ".dbf", ".prj", ".cpg"}):
            archive.writestr(zipfile.ZipInfo(f"points{suffix}"), parts[suffix].read_bytes())
    return zipped.getvalue()


def _unpack(path: Path, raw: bytes) -> bytes:
    stream: Any = io.BytesIO(raw)
    if openers := [opener for magic, opener in _COMPRESSIONS.items() if re.match(magic, raw)]:
        stream = openers[0](stream)
    elif raw.startswith(b"PK\x03\x04") and not is_workbook(raw):
        archive = zipfile.ZipFile(stream)
        check_memory(path, sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        for main in r"(?i)(.*/)?[^./][^/]*\.shp", r"layers/.*\.kml", r"doc\.kml":  # .kml in a KMZ
            names = [name for name in names if re.fullmatch(main, name)] or names
        if (name := _only_member(path, names)).lower().endswith(".shp"):
            return _zipped_shapefile(path, zipfile.Path(archive, name))
        stream = archive.open(name)
    elif raw[257:263] in (b"ustar\0", b"ustar ") and b"\0" in raw[:257]:
        tar = tarfile.open(fileobj=stream)  # noqa: SIM115
        stream = tar.extractfile(_only_member(path, [each.name for each in tar if each.isfile()]))
    else:
        return raw
    unpacked, available = io.BytesIO(), memory_available()
    while chunk := stream.read(_CHUNK):
        unpacked.write(chunk)
        check_memory(path, unpacked.tell(), available)
    return unpacked.getvalue()


def _only_member(path: Path, names: list[str]) -> str:
    """Folders, and the hidden files that macOS adds, do not count."""
    names = [name for name in names if name.rpartition("/")[2][:1] not in ("", ".")]
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files; unpack it and name one of them")
    return names[0]


def check_memory(path: Source, size: int, available: int = 0) -> None:
    needed = size * _MEMORY_PER_BYTE
    if needed > (available := available or memory_available()):
        raise InputError(
            f"reading {path} needs at least {needed / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is free; cut it down to the columns and rows in use"
        )
