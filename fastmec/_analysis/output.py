"""Pictures, tables and reports appear whole, and replace a file only when told to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fastmec._errors import InputError
from fastmec._storage import files


@contextmanager
def new_file(path: Path, force: bool, source: Path | None = None) -> Iterator[BinaryIO]:
    if source and path.exists() and path.samefile(source):
        raise InputError(f"{path} is the file being read: pick another name")
    with files.exclusive(path):
        files.refuse_overwrite(path, force)
        try:
            with files.draft(path).open("wb") as file:
                yield file
            files.publish(path)
        except OSError as error:
            raise files.write_failure(path, error) from None
