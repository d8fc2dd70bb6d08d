"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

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
    Option("--solver", metavar="NAME", help="A solver from `fastmec list`, or file.py:Class."),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Cores to use; all by default. Changes no result."),
]
Force = Annotated[bool, Option("--force", help="Replace the output file if it exists.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
