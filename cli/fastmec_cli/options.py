"""Options that several commands share, and the way back from options to a command line."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

ResultFile = Annotated[Path, Argument(metavar="FILE", help="An HDF5 file written by fastmec.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in cache_size=4GB."),
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="NAME",
        help="A caching policy from `fastmec list`, file.py:Class or a saved model. Repeatable.",
    ),
]
Solver = Annotated[
    str | None,
    Option(
        "--solver",
        metavar="NAME",
        help="A solver or dispatcher from `fastmec list`, or file.py:Class.",
    ),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Cores to use; all by default. Changes no result."),
]
Force = Annotated[bool, Option("--force", help="Replace the output file if it exists.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
FromSlot = Annotated[int | None, Option(metavar="N", help="Leave out the slots before this one.")]
Baseline = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For a sweep, what savings refer to: a policy, a varied value such as "
        "solver=exact, or both, as in lmp,solver=exact.",
    ),
]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Real requests: a table of time, user and task.")
]


def command_line(words: list[str], **flags: Any) -> str:
    """The command line with these flags, leaving out those not given."""
    for name, given in flags.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False:
                words = [*words, flag] if value is True else [*words, flag, str(value)]
    # Windows' command prompt knows no single quotes, which shlex puts around any backslash.
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["fastmec", *words])
