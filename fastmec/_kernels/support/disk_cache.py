"""Compiled kernels on disk, in a form that many machines can share.

Numba's own cache notices a change in a kernel's file only, ignores bounds checking, and numbers
its entries in an index, so that racing writers can leave one pointing at the other's code. Here
an entry is one file with a checksum, named after everything that its code depends on.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_KERNELS = Path(__file__).parents[1]
_KERNEL_IMPORT = re.compile(rb"^from fastmec\._kernels\.([\w.]+) import", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_VERSIONS = (
    sys.implementation.cache_tag,
    *(module.__version__ for module in (np, numba, sys.modules["llvmlite"])),
)
_NOT_SAVED = "Compiled kernels cannot be saved ({}), so the next run compiles them again. "
_NOT_SAVED += "Set NUMBA_CACHE_DIR to a folder that you can write to and that has room."
_NOT_READ = "A saved kernel in {} cannot be read, so it is compiled again."

_said: set[str] = set()


class DiskCache:
    """What a Numba dispatcher needs of its cache. A failure costs time, and never the run."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        module = function.__module__.removeprefix("fastmec._kernels.")
        self._function, self._options = function, options
        self._folder_name = f"{module}-{_source_digest(module)}"

    @property
    def cache_path(self) -> Path | None:
        return _first_writable(numba.config.CACHE_DIR, self._folder_name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None if the kernel must be compiled."""
        if (folder := self.cache_path) is None:
            return None
        try:
            context.refresh()
            stored = (folder / self._file_name(signature, context)).read_bytes()
            checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(body).digest() != checksum:  # damaged machine code would crash
                raise ValueError("wrong checksum")
            compiled_for, parts = pickle.loads(body)
            return CompileResult._rebuild(context, *parts) if compiled_for == signature else None
        except FileNotFoundError:
            return None
        except Exception:
            _say_once(_NOT_READ, folder.parent)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := self.cache_path) is None:
            _say_once(_NOT_SAVED, "no cache folder can be written")
            return
        try:
            if not compiled.library.has_dynamic_globals:  # addresses within this process
                body = dumps((signature, compiled._reduce()))
                file = folder / self._file_name(signature, compiled.target_context)
                _write_whole(file, hashlib.sha256(body).digest() + body)
        except Exception as error:
            _say_once(_NOT_SAVED, f"{folder.parent}: {getattr(error, 'strerror', None) or error}")

    def _file_name(self, signature: Any, context: Any) -> str:
        function = self._function
        processor = context.codegen().magic_tuple()  # the system, the CPU's name and its features
        enclosed = [dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        which = function.__qualname__, function.__code__.co_firstlineno, enclosed, signature
        key = which, self._options, numba.config.BOUNDSCHECK, processor, _VERSIONS
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.kernel"


@functools.cache
def _source_digest(module: str) -> str:
    """Of a kernel file, and every kernel file that it imports."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = (_KERNELS / f"{name.replace('.', '/')}.py").read_bytes()
            waiting += [found.decode() for found in _KERNEL_IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(sources.values())).hexdigest()[:12]


@functools.cache
def _first_writable(chosen_root: str, name: str) -> Path | None:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, [chosen_root, _KERNELS / "__pycache__", Path(user_cache, "fastmec")]):
        folder = Path(str(root), name).absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _write_whole(file: Path, contents: bytes) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(contents)
        draft.replace(file)
    except PermissionError:
        if not (draft.exists() and file.exists()):  # on Windows, a rival's copy that is being read
            raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _say_once(message: str, detail: object) -> None:
    """In the log, since a warning would end a run whose filters make it an error."""
    if message not in _said:
        _said.add(message)
        logging.getLogger("fastmec").warning(message.format(detail))
