"""The commands that help to get started."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Force, command_line
from .terminal import new_table, out, print_table, say

_ROLES = {
    "preset": "fastmec run NAME",
    "policy": "--policy NAME decides what is cached",
    "solver": "--solver NAME decides who offloads",
    "dispatcher": "--solver NAME decides where each task runs, if there are queues",
}


def init(
    file: Annotated[Path, Argument(help="The file to write.")] = Path("scenario.toml"),
    preset: Annotated[
        str, Option(metavar="NAME", help="The preset to start from; see `fastmec list`.")
    ] = "paper",
    force: Force = False,
) -> None:
    """Write a commented scenario file to start from."""
    from fastmec._scenario.template import template
    from fastmec._storage import files

    text = template(preset)
    with files.new_file(file, force) as written:
        written.write(text.encode())
    say(f"Wrote {file}. Edit it, then: {command_line(['run', str(file)])}")


def list_built_ins() -> None:
    """Show the presets, policies, solvers and dispatchers."""
    from fastmec._analysis.labels import policy_text
    from fastmec._policies import registry as policies
    from fastmec._scenario.preset import PRESETS
    from fastmec._solvers import registry as solvers

    kinds = {"preset": PRESETS} | {
        kind: {
            policy_text(name, policies.REFERENCES): entry.summary
            for name, entry in registry.BUILT_IN.items()
        }
        for kind, registry in (("policy", policies), ("solver", solvers))
    }
    kinds["dispatcher"] = solvers.DISPATCHERS
    for kind, entries in kinds.items():
        table = new_table(kind, _ROLES[kind], wrapping=1)
        for row in entries.items():
            table.add_row(*row)
        print_table(table)
        out.print()
