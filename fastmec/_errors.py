"""What fastmec raises and warns with."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """A mistake in what the user gave. The message names it."""


class RunError(RuntimeError):
    """A failure that one line explains, such as a full disk or a learner that diverged."""


class BacklogTooLarge(RunError):
    """The queues would outgrow the memory. It is raised between slots, so a run can be saved."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped the work. `path` is the valid file it left, if any."""

    def __init__(self, path: Path | None = None) -> None:
        super().__init__("interrupted" if path is None else f"interrupted; {path} can be continued")
        self.path = path


class FastmecWarning(UserWarning):
    """The run goes on, but its figures may not mean what the user expects."""


def warn(message: str) -> None:
    """Points at the line that called into fastmec."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("fastmec.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FastmecWarning, stacklevel=level)


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is a slip for, if any is really close."""
    by_lower_case, name = {each.lower(): each for each in valid}, name.lower()
    close = difflib.get_close_matches(name, by_lower_case, n=1, cutoff=0.8)
    close += [each for each in by_lower_case if sorted(each) == sorted(name)]
    return by_lower_case[close[0]] if close else None


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, which it lists."""
    names = list(valid)
    hint = f"; did you mean {close!r}?" if (close := nearest(name, names)) else ""
    shown = ", ".join(names[:40]) + ", ..." * (len(names) > 40)
    listing = f" (valid: {shown})" if names and (not hint or 1 < len(names) <= 16) else ""
    return InputError(f"unknown {kind} {name!r}{hint}{listing}")


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the extra fastmec[{extra}]: "
        f'run `pip install ".[{extra}]"` in a clone of fastmec'
    )
