"""Users' own policies and solvers: objects, classes, or `file.py:Class`."""

import ast
import codecs
import copy
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fastmec._errors import InputError, misplaced, unknown

_MODULE_PREFIX = "_fastmec_plugin_"
OWNERS = "policy", "solver"  # of parameters that a sweep can vary
_METHODS = {"policy": ("decide", "decide_network"), "solver": ("solve", "dispatch")}


@dataclass(frozen=True)
class Recipe:
    """How to make a policy or a solver, here or in a worker that shares no disk."""

    name: str
    make: Callable[[], Any]
    sha256: str | None = None  # of the file that it came from
    own: bool = False  # the user's, which may have the name of a later built-in
    parameters: tuple[str, ...] = ()  # all that could be set, if it was made from a `Tuned`


@dataclass(frozen=True)
class Tuned:
    """A user's policy or solver, to be given those of these parameters that it has."""

    spec: Any
    parameters: Mapping[str, Any]


def is_parameter(key: str) -> bool:
    """Whether a sweep's key is one such as `policy.epsilon`."""
    owner, _, name = key.partition(".")
    return owner in OWNERS and name.isidentifier()


def parameter_value(text: str) -> Any:
    """A number, list or quoted text as Python writes it; true, false or none; or else the text."""
    try:
        is_word = text.lower() in ("true", "false", "none")
        return ast.literal_eval(text.capitalize() if is_word else text)
    except (ValueError, TypeError, SyntaxError):
        return text


def built_in(home: str) -> Any:
    """What a registry's "module:name" refers to, under fastmec."""
    module, _, name = home.partition(":")
    return getattr(import_module(f"fastmec.{module}"), name)


def names_a_file(spec: str) -> bool:
    return spec.lower().endswith(".py") or ".py:" in spec.lower()


def has_run_a_file() -> bool:
    """Whether this process has run a user's `file.py`."""
    return any(name.startswith(_MODULE_PREFIX) for name in list(sys.modules))


def label(plugin: Any) -> str:
    name = getattr(plugin, "name", None)
    return name if isinstance(name, str) else type(plugin).__name__


def as_numbers(given: Any) -> np.ndarray | None:
    """What a user's code gave, if it is an array of real numbers."""
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        return None
    return values if values.dtype.kind in "biuf" else None


def checked_state(state: Any) -> dict[str, np.ndarray]:
    if not isinstance(state, dict):
        raise InputError(f"get_state() must give a dict of arrays, not {state!r:.60}")
    arrays = {str(key): np.asarray(value) for key, value in state.items()}
    for key, array in arrays.items():
        if array.dtype.hasobject:
            raise InputError(f"get_state()[{key!r}] must hold numbers or text, not Python objects")
    return arrays


def own_recipe(spec: Any, kind: str, *methods: str) -> Recipe:
    """Makes one at once, so that a mistake shows before the run starts."""
    spec, given = (spec.spec, spec.parameters) if isinstance(spec, Tuned) else (spec, {})
    digest, is_class = None, isinstance(spec, str | type)
    if isinstance(spec, str):
        file, _, class_name = spec.rpartition(":")
        if not (file.lower().endswith(".py") and class_name):
            raise InputError(f"{kind} {spec!r}: name the class too, as in file.py:MyClass")
        path = Path(file).expanduser().absolute()
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the {kind} file {path}: {error.strerror}") from None
        digest = hashlib.sha256(source).hexdigest()
        if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError(f"{path} is in UTF-16, which Python cannot run: save it as UTF-8")
        make: Callable[[], Any] = partial(_from_source, path, source, class_name, given)
    elif is_class or not given:
        make = partial(_instance, spec, given)
    else:
        make = partial(_instance, _with_attributes(copy.copy(spec), given), {})
    plugin = make()
    if not any(callable(getattr(plugin, method, None)) for method in methods):
        for other in _METHODS.keys() - {kind}:
            if any(hasattr(plugin, method) for method in _METHODS[other]):
                raise misplaced(label(plugin), other, spec if isinstance(spec, str) else None)
        raise InputError(f"{kind} {label(plugin)!r} has no method {methods[0]}()")
    known = [*(_arguments(type(plugin)) if is_class else ()), *_attributes(plugin)] if given else []
    return Recipe(label(plugin), make, digest, own=True, parameters=tuple(known))


def _instance(given: Any, parameters: Mapping[str, Any]) -> Any:
    """A parameter goes to the class as an argument if it can, and else becomes an attribute."""
    if not isinstance(given, type):
        return given
    rest = copy.deepcopy(dict(parameters))
    arguments = {name: rest.pop(name) for name in parameters if name in _arguments(given)}
    try:
        plugin = given(**arguments)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # It came from within __init__.
            raise
        how = f"with {', '.join(arguments)}" if arguments else "without arguments"
        raise InputError(f"cannot make a {given.__name__} {how}: {error}") from error
    return _with_attributes(plugin, rest)


def _with_attributes(plugin: Any, parameters: Mapping[str, Any]) -> Any:
    for name in parameters:
        if name in _attributes(plugin):
            object.__setattr__(plugin, name, parameters[name])  # It may be a frozen dataclass.
    return plugin


def _arguments(kind: type) -> list[str]:
    """Those that can be given by name. A catch-all would hide a misspelling, and does not count."""
    try:
        every = inspect.signature(kind).parameters.values()
    except ValueError:  # It is compiled, and has no signature to read.
        return []
    return [p.name for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def _attributes(plugin: Any) -> list[str]:
    """The public ones that can be set, and are neither methods nor its `name`."""
    return [
        name
        for name, value in inspect.getmembers_static(plugin)
        if not (name.startswith("_") or name == "name" or inspect.isroutine(value))
        and not (isinstance(value, property) and value.fset is None)
    ]


def _from_source(path: Path, source: bytes, class_name: str, parameters: Mapping[str, Any]) -> Any:
    # A module of its own each time, so that no run sees the globals that another left.
    module = types.ModuleType(f"{_MODULE_PREFIX}{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look it up there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{error.filename or path}{line}: {error.msg}") from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f", line {f.lineno}" for f in frames[::-1] if f.filename == str(path)), "")
        raise InputError(f"{path}{line}: {type(error).__name__}: {error}") from error
    classes = {name: value for name, value in vars(module).items() if isinstance(value, type)}
    if class_name not in classes:
        raise InputError(f"{path}: {unknown('class', class_name, classes)}")
    return _instance(classes[class_name], parameters)


def own_copy(recipe: Recipe, kind: str, made: Any) -> Any:
    """Another like `made`, which came from the same recipe."""
    if (fresh := recipe.make()) is not made:
        return fresh
    try:
        return copy.deepcopy(made)
    except Exception as error:
        raise InputError(
            f"{kind} {label(made)!r} must be copied, but cannot be ({error}): pass its class, or "
            "make that part in start()"
        ) from error
