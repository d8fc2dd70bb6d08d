"""One line that says where in a user's code a run failed, and why."""

import io
import marshal
import sys
import traceback
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import cloudpickle

from fastmec._own_code import is_own

_PACKAGE = Path(__file__).parents[1]
# A sweep file keeps the first 400 bytes, which must reach the error's own words.
_FILE_BYTES = 100
_NOTE_BYTES = 70


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def pickle_with_file_names(thing: Any) -> bytes:
    """cloudpickle alone files all of a script's or notebook's code under `<dynamic-code>`."""
    stream = io.BytesIO()
    _Pickler(stream).dump(thing)
    return stream.getvalue()


def describe_failure(error: BaseException) -> str:
    """As in `mine.py, line 7, in policy 'Mine', slot 3: IndexError: ...`."""
    notes = [str(note) for note in getattr(error, "__notes__", ())]
    ours = [note for note in notes if note.startswith(("in policy ", "in solver "))]
    place = ", ".join([*_file_and_line(error), *(_shortened(note, _NOTE_BYTES) for note in ours)])
    words = "; ".join(filter(None, [str(error), *(note for note in notes if note not in ours)]))
    return ": ".join(filter(None, [place, type(error).__name__, words]))


def _file_and_line(error: BaseException) -> list[str]:
    """The user's innermost line. Failing that, where an installed plug-in was entered."""
    steps = list(traceback.walk_tb(error.__traceback__))
    foreign = [(frame, line) for frame, line in steps if not _is_ours_or_pythons(frame)]
    own = [step for step in foreign if _module(step[0]) == "__main__" or is_own(_module(step[0]))]
    return [
        f"{_shortened(frame.f_code.co_filename, _FILE_BYTES)}, line {line}"
        for frame, line in own[-1:] or foreign[:1] or steps[-1:]
    ]


def _is_ours_or_pythons(frame: FrameType) -> bool:
    ours = Path(frame.f_code.co_filename).is_relative_to(_PACKAGE)
    return ours or _module(frame).partition(".")[0] in sys.stdlib_module_names


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _shortened(text: str, most_bytes: int) -> str:
    """Without its middle, since the end has the file's name or the slot."""
    whole = text.encode(errors="replace")
    if len(whole) <= most_bytes:
        return text
    head = most_bytes // 4
    return (whole[:head] + b"..." + whole[head + 3 - most_bytes :]).decode(errors="ignore")
