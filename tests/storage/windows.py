"""Windows' rule for files, on Linux: none is renamed, replaced or deleted while it is open."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from fastmec._storage import hdf5


def is_open(path):
    for handle in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if handle.samefile(path):
                return True
    return False


def refusing(call):
    def checked(*paths, **options):
        for path in filter(is_open, paths):
            raise PermissionError(errno.EACCES, "The file is in use", os.fspath(path))
        return call(*paths, **options)

    return checked


def imitate(patch):
    for name in "rename", "replace", "remove", "unlink":
        patch.setattr(os, name, refusing(getattr(os, name)))
    for name in "posix_fallocate", "sched_getaffinity":
        patch.delattr(os, name)
    patch.setattr(hdf5, "_LOCKING", (False, None))
