"""Where compiled kernels are kept. Loading one runs its code, so nobody else may have changed it.

This user, the installation's owner and root are trusted, since each could change the code anyway.
"""

import functools
import hashlib
import logging
import os
import re
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_KERNELS = Path(__file__).absolute().parents[1]
_IN_PACKAGE = _KERNELS / "__pycache__"
_KERNEL_IMPORT = re.compile(rb"^ *from fastmec\._kernels\.([\w.]+) import", re.MULTILINE)
_WINDOWS = os.name == "nt"
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_PASSED_OVER = "The kernel cache in {} is passed over: {{}}. "
_PASSED_OVER += "Set NUMBA_CACHE_DIR to a folder that only you can change."
NOT_SAVED = "Compiled kernels cannot be saved ({}), so the next run compiles them again. "
NOT_SAVED += "Set NUMBA_CACHE_DIR to a folder that you can write to and that has room."

_said: set[str] = set()


class UntrustedError(OSError):
    """Another account wrote this file or folder, or could have."""


def folder_name(function: Callable[..., Any]) -> str:
    """It changes with the function's file, and with every kernel file that this imports."""
    module = function.__module__.removeprefix("fastmec._kernels.")
    return f"{module}-{_source_digest(module)}"


def trusted_folders(name: str, private: bool = False) -> list[Path]:
    """Those to load from, which end with the first that can be written.

    Others cannot even enter a private folder, so the umask does not matter to the files in it.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = []
    for root in filter(None, [numba.config.CACHE_DIR, _IN_PACKAGE, Path(user_cache, "fastmec")]):
        folder = Path(root, name).absolute()
        try:
            _make_trusted(folder, private)
        except OSError as error:
            if isinstance(error, UntrustedError) or root != _IN_PACKAGE:  # that may be read-only
                say_once(_PASSED_OVER.format(root), error)
            continue
        folders.append(folder)
        if os.access(folder, os.W_OK):
            break
    return folders


def writable_folder(name: str, private: bool = False) -> Path | None:
    folders = trusted_folders(name, private)
    if folders and os.access(folders[-1], os.W_OK):
        return folders[-1]
    say_once(NOT_SAVED, "no cache folder can be written")
    return None


def read_trusted(file: Path) -> bytes:
    """Checks the file that was opened, since its name could come to mean another."""
    no_link_or_wait = 0 if _WINDOWS else os.O_NOFOLLOW | os.O_NONBLOCK
    with open(file, "rb", opener=lambda name, how: os.open(name, how | no_link_or_wait)) as opened:
        _check(file, os.fstat(opened.fileno()), _OTHERS_WRITE)
        return opened.read()


def say_once(message: str, detail: object) -> None:
    """In the log, since a warning would end a run whose filters make it an error."""
    if message not in _said:
        _said.add(message)
        logging.getLogger("fastmec").warning(message.replace("{}", str(detail)))


def _make_trusted(folder: Path, private: bool) -> None:
    # Python cannot read Windows' access lists, but a profile is closed to other users.
    if _WINDOWS and not {Path.home().resolve(), _KERNELS.resolve()} & {*folder.resolve().parents}:
        raise UntrustedError("it is outside your user profile")
    _make_path(folder.parent)
    folder.mkdir(0o700 if private else 0o755, exist_ok=True)
    _check(folder, folder.lstat(), stat.S_IRWXG | stat.S_IRWXO if private else _OTHERS_WRITE)
    if private:
        for left in folder.rglob("*"):  # from a time when the folder was open
            with suppress(FileNotFoundError):
                _check(left, left.lstat(), forbidden=0)


def _make_path(folder: Path) -> None:
    """Make the folders down to this one, and refuse any that another account could replace."""
    for step in reversed([folder, *folder.parents]):
        if not step.is_dir():
            step.mkdir(0o755, exist_ok=True)
        if _IN_PACKAGE.is_relative_to(step):  # whoever can change it can change fastmec's code
            continue
        status = step.lstat()
        if stat.S_ISLNK(status.st_mode):
            _check(step, status, forbidden=0)
            _make_path(step.parent / step.readlink())
        else:  # In a sticky folder, such as /tmp, others cannot replace what is ours.
            _check(step, status, 0 if status.st_mode & stat.S_ISVTX else _OTHERS_WRITE)


def _check(path: Path, status: os.stat_result, forbidden: int) -> None:
    if _WINDOWS:
        return
    if status.st_uid not in (os.geteuid(), _KERNELS.stat().st_uid, 0):
        raise UntrustedError(f"{path} belongs to another account (user {status.st_uid})")
    if status.st_mode & forbidden:
        raise UntrustedError(f"{path} is open to other accounts ({stat.filemode(status.st_mode)})")


@functools.cache
def _source_digest(module: str) -> str:
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = (_KERNELS / f"{name.replace('.', '/')}.py").read_bytes()
            waiting += [found.decode() for found in _KERNEL_IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(sources.values())).hexdigest()[:12]
