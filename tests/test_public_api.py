"""Pins what users may rely on. Lines may be added to public_api.txt, but none changed or removed.

`python -m tests.test_public_api` prints the present lines.
"""

import ast
import inspect
from pathlib import Path

from typer.main import get_command

import fastmec
import fastmec.gym
import fastmec.pettingzoo
from fastmec._policies import registry as policies
from fastmec._scenario.model import KEYS
from fastmec._scenario.preset import PRESETS
from fastmec._solvers import registry as solvers
from fastmec_cli.main import app


def parameters(name, function):
    """A line for each, with its position where that matters, and its default."""
    yield f"{name}()"
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            place = position if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{name}({place}: {each.name}{default})"


def members(name, value):
    if not callable(value):
        yield f"{name}={value!r}"
        return
    if not isinstance(value, type):
        yield from parameters(name, value)
        return
    yield name
    own = {}
    for base in value.__bases__:
        if base.__module__.startswith("fastmec.") and base.__name__ not in fastmec.__all__:
            own |= vars(base)  # Users know a private base's members as this class's own.
    own |= vars(value) | dict.fromkeys(inspect.get_annotations(value))
    for member in own:
        if not member.startswith(("_", "model_")):
            is_method = inspect.isfunction(own[member]) or isinstance(own[member], classmethod)
            label = f"{name}.{member}"
            yield from parameters(label, getattr(value, member)) if is_method else [label]


def public_lines():
    for name in fastmec.__all__:
        yield from members(name, getattr(fastmec, name))
    for name in fastmec.gym.__all__:
        yield from members(f"gym.{name}", getattr(fastmec.gym, name))
        yield from parameters(f"gym.{name}", getattr(fastmec.gym, name))
    for name in "parallel_env", "users_env":
        yield from members(f"pettingzoo.{name}", getattr(fastmec.pettingzoo, name))
        yield from parameters(f"pettingzoo.{name}", getattr(fastmec.pettingzoo, name))
    result = fastmec.open_result(Path(__file__).parent / "samples/run-v1.h5")
    sweep = fastmec.open_result(Path(__file__).parent / "samples/sweep-v1.h5")
    for each in result, sweep:
        yield from (f"{type(each).__name__}.{name}" for name in vars(each) if name[0] != "_")
    program = get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for flag in (flag for parameter in command.params for flag in parameter.opts):
            yield f"fastmec {name} {flag}".replace("  ", " ")
    names = {
        "key": KEYS,
        "preset": PRESETS,
        "policy": policies.BUILT_IN,
        "solver": solvers.BUILT_IN,
    }
    yield from (f"{kind} {name}" for kind, each in names.items() for name in each)


def test_the_public_interface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_api.txt").read_text().splitlines()
    assert set(public_lines()) == set(pinned)


def test_type_checkers_see_every_public_name():
    tree = ast.parse(Path(fastmec.__file__).read_text())
    imported = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert imported >= set(fastmec.__all__)


if __name__ == "__main__":
    print("\n".join(sorted(set(public_lines()))))
