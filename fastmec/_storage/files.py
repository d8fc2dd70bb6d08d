"""Writing a file without harming another: one writer at a time, and whole files only."""

import errno
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import filelock

from fastmec._errors import InputError, RunError, argument
from fastmec._storage import locks

PATIENCE_SECONDS = 5.0  # for a reader or a virus scanner to let go of a file


class FileTaken(InputError):
    """The output exists already, or another process is writing it."""


@contextmanager
def exclusive(path: Path, fresh: bool = False) -> Iterator[None]:
    """Be the only writer of `path`. `fresh` says that any other name would do as well.

    The lock is a file beside it, because HDF5 releases its own while readers are allowed in.
    """
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.exists(path) and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    unfinished = _beside(path, "part")
    with ExitStack() as stack:
        try:
            stack.enter_context(locks.holding(_beside(path, "lock"), fresh))
        except filelock.Timeout:
            raise FileTaken(f"{path} is being written by another process") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise write_failure(path, error) from None
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            yield
        finally:
            with suppress(OSError):
                unfinished.unlink()


def refuse_overwrite(path: Path, force: bool) -> None:
    if os.path.exists(path) and not force:
        forced = argument("force", True)
        raise FileTaken(f"{path} exists already: pick another name, or replace it with {forced}")


def draft(path: Path) -> Path:
    """A free name to build `path` under, while holding `exclusive(path)`."""
    name = _beside(path, "part")
    remove(name)
    return name


def publish(path: Path, wait: bool = True) -> None:
    """Put the draft in the place of `path`, in one step.

    Windows raises PermissionError while any program, this one included, has either file open.
    """
    name = _beside(path, "part")
    with name.open("rb+") as file:
        os.fsync(file.fileno())
    with suppress(OSError):
        shutil.copymode(path, name)
    patiently(lambda: name.replace(path.resolve()), wait)


def remove(path: Path) -> None:
    with writing(path):
        patiently(lambda: path.unlink(missing_ok=True))


def patiently(change: Callable[[], object], wait: bool = True) -> None:
    """Try again for a while what Windows refuses because a file is in use."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while wait and time.monotonic() < deadline:
        with suppress(PermissionError):
            change()
            return
        time.sleep(0.02)
    change()


@contextmanager
def new_file(path: Path, force: bool, source: Path | None = None) -> Iterator[BinaryIO]:
    """A file that appears whole, replaces another only with `force`, and is never `source`."""
    if source and path.exists() and path.samefile(source):
        raise InputError(f"{path} is the file being read: pick another name")
    with exclusive(path):
        refuse_overwrite(path, force)
        with writing(path):
            with draft(path).open("wb") as file:
                yield file
            publish(path)


def reserve(file: BinaryIO, start: int, size: int) -> None:
    """Make sure that `size` bytes can be written from `start`, or raise OSError.

    Where the system can allocate them, this holds against quotas and other writers too.
    """
    if hasattr(os, "posix_fallocate"):
        try:
            return os.posix_fallocate(file.fileno(), start, size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                raise
    if room(Path(file.name)) < start + size - os.fstat(file.fileno()).st_size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def room(path: Path) -> int:
    """The bytes by which `path` may grow, by the disk and by the limit on file sizes."""
    free = shutil.disk_usage(path.resolve().parent).free
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if limit != resource.RLIM_INFINITY:
            free = min(free, limit - (path.stat().st_size if path.exists() else 0))
    return free


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explains what the system refuses meanwhile as a failure to write `path`."""
    try:
        yield
    except OSError as error:
        raise write_failure(path, error) from None


def write_failure(path: Path, error: BaseException) -> RunError:
    """One line in place of HDF5's many."""
    number = getattr(error, "errno", None)
    if found := re.search(r"errno = (\d+)", str(error)):  # h5py does not always pass it on
        number = int(found[1])
    if number in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return RunError(f"cannot write {path}: the disk is full, or the file is at its size limit")
    cause = os.strerror(number) if number else str(error).splitlines()[0]
    advice = "; if another program has it open, close it there" if number == errno.EACCES else ""
    return RunError(f"cannot write {path}: {cause}{advice}")


def _beside(path: Path, suffix: str) -> Path:
    real = path.resolve()
    return real.with_name(f".{real.name}.{suffix}")
