"""The program: its commands, and how each kind of failure ends it."""

import functools
import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from typing import Annotated, Any

import typer

from fastmec._collecting import collect_seldom
from fastmec._errors import InputError, RunError, in_command
from fastmec._own_code import cut_to_own_lines, wants_whole_traceback
from fastmec._version import VERSION

from . import analysis, runs, starting, studies
from .repeats import WarnsOfRepeats
from .terminal import say, showing_notes

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


class _OwnCodeFailed(SystemExit):
    """Ends the program the usual way, so that the user's open files are written."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fastmec {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate software caching and computation offloading at the mobile edge."""


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        before = in_command.set(True)
        try:
            with showing_notes():
                command(*arguments, **options)
        except (InputError, RunError) as error:
            if wants_whole_traceback():
                say(traceback.format_exc())
            elif cut_to_own_lines(error):
                say("".join(traceback.format_tb(error.__traceback__)).rstrip())
            say(f"error: {error}", "red")
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
        except MemoryError as error:
            say(f"error: out of memory. {error}", "red")
            raise typer.Exit(FAILED) from None
        except KeyboardInterrupt:
            say("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            if not cut_to_own_lines(error):
                raise
            traceback.print_exception(error)
            raise _OwnCodeFailed(FAILED) from None
        finally:
            in_command.reset(before)

    return guarded


_COMMANDS: dict[str, Callable[..., None]] = {
    "run": runs.run,
    "show": runs.show,
    "resume": runs.resume,
    "sweep": studies.sweep,
    "reproduce": studies.reproduce,
    "plot": analysis.plot,
    "export": analysis.export,
    "save-model": runs.save_model,
    "init": starting.init,
    "list": starting.list_built_ins,
}
for _name, _command in _COMMANDS.items():
    app.command(_name, cls=WarnsOfRepeats)(_with_exit_status(_command))


def _ran_own_code() -> bool:
    plugins = sys.modules.get("fastmec._plugins")  # Importing it would load NumPy for --help.
    return plugins is not None and plugins.has_run_a_file()


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    collect_seldom()
    try:
        app(prog_name="fastmec")
    except KeyboardInterrupt:  # It came before any command began.
        sys.exit(INTERRUPTED)
    except _OwnCodeFailed:
        raise
    except SystemExit as ending:
        if ending.code not in (FAILED, INTERRUPTED):
            if not _ran_own_code():  # A user's open files may need the collections at exit.
                gc.freeze()
            raise
        # Files are safe by now. A normal exit would wait for a thread that is in a long kernel,
        # or have HDF5 crash on a file that it could not write.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(INTERRUPTED if ending.code == INTERRUPTED else FAILED)
