"""A lock file, on systems that differ in what they lock and in what they let be deleted."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fastmec._errors import warn

_warned_devices: set[int] = set()


@contextmanager
def holding(lock_file: Path, fresh: bool) -> Iterator[None]:
    """Raises filelock's Timeout if another writer has the lock.

    The system drops the lock of a process that is killed, so a file left over blocks nothing.
    Where there are no locks, such a file cannot be told from a rival's. It then counts as one
    only for a `fresh` name, which its caller can swap for another.
    """
    try:
        lock_file.touch(exist_ok=False)  # filelock would report some failures here as a rival
        found = False
    except FileExistsError:
        found = True
    lock = FileLock(lock_file, timeout=0)
    if _can_lock(lock_file):
        lock.acquire()
    elif found and fresh:
        raise Timeout(str(lock_file))
    try:
        if not lock.is_locked:
            _warn_once(lock_file.parent)
        yield
    finally:
        try:
            lock_file.unlink(missing_ok=True)  # first, or it could be a successor's by then
        except OSError:
            lock.release()  # Windows deletes no open file, and so no successor's either
            with suppress(OSError):
                lock_file.unlink()
        lock.release()


def _can_lock(lock_file: Path) -> bool:
    """Asks the system itself: filelock's versions each take a lack of locks differently."""
    with lock_file.open("ab") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                fcntl.flock(file, fcntl.LOCK_UN)
            except OSError as error:  # ENOSYS on Lustre, ENOLCK on NFS, and others elsewhere
                return isinstance(error, BlockingIOError | PermissionError)
    return True


def _warn_once(folder: Path) -> None:
    if (device := folder.stat().st_dev) not in _warned_devices:
        _warned_devices.add(device)
        warn(
            f"the file system of {folder} has no locks, so a second writer of the same file "
            "would not be refused: start only one at a time"
        )
