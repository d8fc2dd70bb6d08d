"""A digest of users' policies and solvers, by which a sweep knows them again.

Pickles will not do: those of one class differ from process to process, and those of an imported
class stay the same when its code changes.
"""

import dis
import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic_core import to_json

from fastmec._learners.layout import LearnerLayout
from fastmec._learners.model_file import Trained
from fastmec._own_code import is_own
from fastmec._scenario.fields import Settings
from fastmec._scenario.frames import Frame
from fastmec._scenario.later_keys import LATER_KEYS
from fastmec._scenario.model import TABLES

_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__firstlineno__", "__annotations__", "__dataclass_fields__"}
# The first keys of [trace], as the first release had them: a digest depends on their order.
_TRACE_ORDER = "file", "encoding", "delimiter", "decimal", "header_line", "time", "user", "task"


def fingerprint(thing: Any) -> tuple[str, set[str]]:
    """The digest, and the modules that the thing draws on."""
    modules = set()
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}  # holds each object, so that no id is used twice
    waiting = [thing]
    while waiting:
        part = waiting.pop()
        if part is None or isinstance(part, str | bytes | int | float | complex):
            digest.update(repr(part).encode())
        elif id(part) not in seen:
            seen[id(part)] = part
            # A stored sweep knows a model by the name that its layout's class had then.
            kind = "Layout" if isinstance(part, LearnerLayout) else type(part).__name__
            waiting += [kind, *_parts(part)]
            if isinstance(part, type | FunctionType | ModuleType):
                modules.add(part.__name__ if isinstance(part, ModuleType) else part.__module__)
    return digest.hexdigest(), modules


def _parts(thing: Any) -> Iterable[Any]:
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).digest()
    if isinstance(thing, Frame):
        return [thing.sha256]
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return sorted(fingerprint(member)[0] for member in thing)
    if isinstance(thing, LearnerLayout) and not thing.sees_cache:
        thing = thing[:-1]  # as the first release had it
    if isinstance(thing, list | tuple):
        return len(thing), *thing
    if isinstance(thing, CodeType):
        return thing.co_code, *thing.co_consts, *thing.co_names
    if isinstance(thing, ModuleType):
        return [thing.__name__]
    if isinstance(thing, type | FunctionType):
        return _definition(thing) if is_own(thing.__module__) else [thing.__qualname__]
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, cached_property):
        return [thing.func]
    if hasattr(thing, "__wrapped__"):  # static and class methods, and Numba's dispatchers
        return [thing.__wrapped__]
    if hasattr(thing, "detach"):  # a tensor's pickle holds its address
        return [thing.detach().tolist()]
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:  # then it has no state that could reach a worker either
        return []
    if isinstance(recipe, str):
        return [recipe]
    if isinstance(thing, Settings | Trained):
        recipe = (*recipe[:2], _state_as_released(thing, recipe[2]), *recipe[3:])
    return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _state_as_released(thing: Settings | Trained, state: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that scenarios have gained since, so that a stored sweep still knows it."""
    if isinstance(thing, Trained):
        try:
            return state | {"scenario": to_json(_released(json.loads(thing.scenario))).decode()}
        except (ValueError, AttributeError):  # a model's file may hold any text there
            return state
    table = next((f"{name}." for name, kind in TABLES.items() if type(thing) is kind), "")
    kept = _released(thing.model_dump(), table)
    return state | {
        "__dict__": {key: vars(thing)[key] for key in kept},
        "__pydantic_fields_set__": thing.model_fields_set & kept.keys(),
    }


def _released(settings: dict[str, Any], table: str = "") -> dict[str, Any]:
    """Drops each later key that is at its default, and a table that this leaves empty."""
    kept = {}
    for name, value in settings.items():
        if table + name in TABLES:
            if inner := _released(value, f"{name}."):
                kept[name] = inner
        elif not _is_later_default(table + name, value):
            kept[name] = value
    if table == "trace.":
        return {name: kept[name] for name in _TRACE_ORDER} | kept
    return kept


def _is_later_default(key: str, value: Any) -> bool:
    as_in_json = list(value) if isinstance(value, tuple) else value
    return key in LATER_KEYS and LATER_KEYS[key] in (value, as_in_json)


def _definition(thing: type | FunctionType) -> Iterable[Any]:
    if isinstance(thing, type):
        members = {name: value for name, value in vars(thing).items() if name not in _BOOKKEEPING}
        return thing.__qualname__, thing.__bases__, members
    codes = [thing.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    steps = (step for code in codes for step in dis.get_instructions(code))
    used = [thing.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"]
    enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
    return thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, enclosed
