"""Compiled kernels on disk, in a form that many machines can share.

Numba's own cache notices a change in a kernel's file only, ignores bounds checking, and numbers
its entries in an index, so that racing writers can leave one pointing at the other's code. Here
an entry is one file with a checksum, named after everything that its code depends on.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from fastmec._kernels.support.cache_folders import (
    NOT_SAVED,
    folder_name,
    read_trusted,
    say_once,
    trusted_folders,
    writable_folder,
)

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_VERSIONS = (
    sys.implementation.cache_tag,
    *(module.__version__ for module in (np, numba, sys.modules["llvmlite"])),
)
_NOT_READ = "A saved kernel in {}, so it is compiled again."


class DiskCache:
    """What a Numba dispatcher needs of its cache. A failure costs time, and never the run."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        self._function, self._options = function, options
        self.cache_path = folder_name(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None if the kernel must be compiled."""
        for folder in trusted_folders(self.cache_path):
            try:
                rtsys.initialize(context)  # `context.refresh` would import all that compiling needs
                stored = read_trusted(folder / self._file_name(signature, context))
                checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(body).digest() != checksum:  # damaged machine code would crash
                    raise ValueError("wrong checksum")
                compiled_for, parts = pickle.loads(body)
                if compiled_for == signature:
                    return CompileResult._rebuild(context, *parts)
            except FileNotFoundError:
                continue
            except Exception as error:
                say_once(_NOT_READ, f"{folder.parent} cannot be read ({error})")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := writable_folder(self.cache_path)) is None:
            return
        try:
            if not compiled.library.has_dynamic_globals:  # addresses within this process
                body = dumps((signature, compiled._reduce()))
                file = folder / self._file_name(signature, compiled.target_context)
                _write_whole(file, hashlib.sha256(body).digest() + body)
        except Exception as error:
            say_once(NOT_SAVED, f"{folder.parent}: {getattr(error, 'strerror', None) or error}")

    def _file_name(self, signature: Any, context: Any) -> str:
        function = self._function
        processor = context.codegen().magic_tuple()  # the system, the CPU's name and its features
        enclosed = [dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        which = function.__qualname__, function.__code__.co_firstlineno, enclosed, signature
        key = which, self._options, numba.config.BOUNDSCHECK, processor, _VERSIONS
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.kernel"


def _write_whole(file: Path, contents: bytes) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.touch(0o644, exist_ok=False)  # closed to other writers, whatever the umask
        draft.write_bytes(contents)
        draft.replace(file)
    except PermissionError:
        if not (draft.exists() and file.exists()):  # on Windows, a rival's copy that is being read
            raise
    finally:
        with suppress(OSError):
            draft.unlink()
