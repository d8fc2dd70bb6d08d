"""Which code is the user's own, and tracebacks that show only that."""

import functools
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable
from itertools import dropwhile
from types import FrameType, TracebackType
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

HOW_TO_SEE_ALL = "For the whole traceback, set the environment variable FASTMEC_TRACEBACK=1."
# A method with the wrong parameters fails in the line of ours that calls it.
_WRONG_PARAMETERS = re.compile(r"\w\.\w+\(\) (takes|missing) \d")
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def is_own(module: str | None) -> bool:
    """Whether a module is the user's own, rather than installed."""
    top = (module or "").partition(".")[0]
    if top in ("fastmec", "fastmec_cli") or top in sys.stdlib_module_names:
        return False
    files = (getattr(sys.modules.get(name), "__file__", None) for name in (module or "", top))
    return not any(file and is_installed(file) for file in files)


def is_installed(file: str) -> bool:
    return file.startswith(_INSTALLED) or "site-packages" in file or "dist-packages" in file


def wants_whole_traceback() -> bool:
    return os.environ.get("FASTMEC_TRACEBACK", "") not in ("", "0")


def own_lines(error: BaseException) -> list[tuple[FrameType, int]]:
    """The traceback from where fastmec called the user's code, without fastmec's own steps."""
    steps = traceback.walk_tb(error.__traceback__)
    called = dropwhile(lambda step: not is_own(_module(step[0])), steps)
    return [step for step in called if not _module(step[0]).startswith("fastmec.")]


def cut_to_own_lines(error: Exception) -> bool:
    """Shortens the traceback of a mistake in the user's code, and says whether it did."""
    steps = own_lines(error)
    miscalled = isinstance(error, TypeError) and _WRONG_PARAMETERS.search(str(error))
    if wants_whole_traceback() or not (steps or miscalled):
        return False
    error.__traceback__ = None
    for frame, line in reversed(steps):
        error.__traceback__ = TracebackType(error.__traceback__, frame, frame.f_lasti, line)
    if HOW_TO_SEE_ALL not in getattr(error, "__notes__", ()):
        error.add_note(HOW_TO_SEE_ALL)
    return True


def showing_own_lines(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """For a public function that calls the user's code."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        try:
            return function(*arguments, **options)
        except Exception as error:
            cut_to_own_lines(error)
            raise

    return call


def _module(frame: FrameType) -> str:
    """Generated code has no name, and is nobody's own."""
    return str(frame.f_globals.get("__name__", "builtins"))
