"""Warns of an option that is given twice, where only the last value counts."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from .terminal import say

_SCENARIO_KEYS = {"solver": "solver", "trace": "trace.file", "seed": "seed"}  # by option


class WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        for option, times in Counter(order).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                name = str(option.name)
                _warn(option.opts[0], f"{values[name]}", _SCENARIO_KEYS.get(name))
        settings = [text.partition("=") for text in values.get("settings") or ()]
        # Later entries override earlier ones.
        given = [(key.strip(), value.strip()) for key, equals, value in settings if equals]
        given += [(key, values[name]) for name, key in _SCENARIO_KEYS.items() if name in values]
        for key, times in Counter(key for key, _ in given).items():
            if times > 1:
                _warn(key, dict(given)[key], key)
        return rest


def _warn(what: str, kept: str, key: str | None) -> None:
    way = "--seeds N" if key == "seed" else f"--vary {key}=A,B"
    advice = f" To compare several, use `fastmec sweep {way}`." if key else ""
    say(f"warning: {what} is given more than once, and only {kept} is used.{advice}", "yellow")
