"""The optional methods of a user's solver, and whether it has them."""

import inspect
import numbers
from typing import Any

from fastmec._errors import warn
from fastmec._plugins import label

_HOOKS = {"start": ["setup"], "learn": ["game", "outcome"], "get_state": [], "set_state": ["state"]}


def has_hook(solver: Any, name: str) -> bool:
    """Whether it has a method of this name that can be called with the hook's arguments."""
    method = getattr(solver, name, None)
    if not callable(method):
        return False
    try:
        signature = inspect.signature(method)
        filled = signature.bind(*_HOOKS[name]).arguments
    except TypeError:
        return False
    except ValueError:  # It is compiled, and has no signature to read.
        return True
    return not any(_takes_a_number(signature.parameters[key]) for key in filled)


def has_state(solver: Any) -> bool:
    return has_hook(solver, "get_state") and has_hook(solver, "set_state")


def warn_of_unused_hooks(solver: Any, dispatches: bool) -> None:
    names = list(_HOOKS) if has_hook(solver, "learn") else ["start", "learn"]
    for name in ("start", "get_state", "set_state") if dispatches else names:
        if getattr(solver, name, None) is not None and not has_hook(solver, name):
            warn(
                f"solver {label(solver)!r} has a {name} that is never called, as it does not take "
                f"({', '.join(_HOOKS[name])}): change its arguments, or its name"
            )


def _takes_a_number(parameter: inspect.Parameter) -> bool:
    """A solver may have a method such as `learn(epochs=10)` for a purpose of its own."""
    annotated = parameter.annotation in (int, float, bool, "int", "float", "bool")
    return annotated or isinstance(parameter.default, numbers.Number)
