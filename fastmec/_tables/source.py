"""From a path to bytes: read, hashed and unpacked. Polars never sees the path itself."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import stat
import zipfile
import zlib
from pathlib import Path
from typing import Any

from fastmec._errors import InputError
from fastmec._memory import memory_available

_MEMORY_PER_BYTE = 4  # a low estimate of what reading a file takes, for each byte of it
_CHUNK = 2**24
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"version https://git-lfs": "a Git LFS pointer, without its data",
}


def read_source(path: Path) -> tuple[bytes, str]:
    """The file's unpacked contents, and the SHA-256 of the file as it is."""
    try:
        status = os.stat(path)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"cannot read {path}: it is not a file")
        _check_memory(path, status.st_size, memory_available())
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        data = _unpack(path, raw)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as why:
        raise InputError(f"cannot unpack {path}; it may be cut short or damaged: {why}") from None
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"{path} is {kind}; give CSV, TSV or Parquet")
    return data, hashlib.sha256(raw).hexdigest()


def _unpack(path: Path, raw: bytes) -> bytes:
    stream: Any = io.BytesIO(raw)
    if raw.startswith(b"\x1f\x8b"):
        stream = gzip.open(stream)  # noqa: SIM115 (in memory: nothing to close)
    elif raw.startswith(b"BZh") and raw[4:10] == b"1AY&SY":
        stream = bz2.open(stream)  # noqa: SIM115
    elif raw.startswith(b"\xfd7zXZ"):
        stream = lzma.open(stream)  # noqa: SIM115
    elif raw.startswith(b"PK\x03\x04"):
        stream = _only_member(path, zipfile.ZipFile(stream))
    else:
        return raw
    unpacked, available = io.BytesIO(), memory_available()
    while chunk := stream.read(_CHUNK):
        unpacked.write(chunk)
        _check_memory(path, unpacked.tell(), available)
    return unpacked.getvalue()


def _only_member(path: Path, archive: zipfile.ZipFile) -> Any:
    names = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError(f"{path} is a spreadsheet; save the sheet as CSV")
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files; unpack it and name one of them")
    return archive.open(names[0])


def _check_memory(path: Path, size: int, available: int) -> None:
    if (needed := size * _MEMORY_PER_BYTE) > available:
        raise InputError(
            f"reading {path} needs at least {needed / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is free; cut it down to the columns and rows in use"
        )
