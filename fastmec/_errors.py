"""What fastmec raises and warns with."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path

in_command = ContextVar("in_command", default=False)  # The command sets it while it runs.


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


def argument(name: str, value: object = None) -> str:
    """As the caller would write it: `record="users"` in Python, and `--record users` in a shell."""
    if in_command.get():
        flag = "--" + name.replace("policies", "policy").replace("_", "-")
        return flag if value is None or value is True else f"{flag} {value}"
    if not isinstance(value, str):
        return f"{name}={'' if value is None else value}"
    return f'{name}=["{value}"]' if name == "policies" else f'{name}="{value}"'


def called(name: str) -> str:
    """An argument as the subject of a sentence: `from_slot`, or `--from-slot`."""
    return argument(name).removesuffix("=")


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


def misplaced(name: str, kind: str, given: str | None = None) -> InputError:
    """The error for a "solver" that was given as a policy, or a "policy" given as a solver."""
    role, where = {
        "solver": ("decides where tasks run, and not a caching policy", "solver"),
        "policy": ("decides what is cached, and not a solver", "policies"),
    }[kind]
    return InputError(f"{name!r} is a {kind}, which {role}: give it with {argument(where, given)}")


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the extra fastmec[{extra}]: "
        f'run `pip install ".[{extra}]"` in a clone of fastmec'
    )
