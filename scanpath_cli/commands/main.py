"""The `scanpath` program: its commands, and the one place where errors become exit statuses."""

import errno
import gc
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from scanpath_cli.commands.console import FAILED, say
from scanpath_cli.commands.defaults import site_defaults
from scanpath_cli.commands.lazy_group import LazyGroup
from scanpath_cli.commands.postponed import postpone_imports
from scanpath_cli.commands.progress_bar import restore_cursor
from scanpath_cli.errors import ScanpathError
from scanpath_cli.stopping import STOP_SIGNALS, stop_now
from scanpath_cli.version import __version__

# Plain help: the rich kind loads a Markdown parser, which doubles the start-up time.
app = typer.Typer(
    cls=LazyGroup,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 a check failed, 2 wrong usage or an input that could not be processed. "
    "scanpath is not a certified medical device.",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"scanpath {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    context: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="SCANPATH_CONFIG", help="Site defaults, as TOML."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimize the spot order of proton and ion therapy plans.

    No spot or weight changes. `scanpath COMMAND --help` has each command's options, and an example.
    """
    context.default_map = site_defaults(context, config)


def _stop(signal_number: int, _frame: object) -> NoReturn:
    restore_cursor()
    stop_now(128 + signal_number)


def main() -> None:
    """Sets up the process, then runs the command line."""
    # The matrices are small and the pool already fills the cores, so BLAS threads would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage: collecting less often saves a tenth of a short run.
    gc.set_threshold(300_000)
    gc.enable()
    postpone_imports()
    for number in STOP_SIGNALS:
        # Under nohup a run is meant to outlive its terminal.
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    try:
        run()
    finally:
        gc.freeze()
        try:
            sys.stdout.flush()
        except OSError:
            # Already dealt with, but Python would try again at exit and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run(arguments: list[str] | None = None) -> None:
    """Always ends in SystemExit. With no `arguments` Typer takes the process's, and expands wildcards on Windows."""
    try:
        app(arguments, prog_name="scanpath")
    except ScanpathError as error:
        _fail(str(error))
    except MemoryError:
        _fail("Out of memory. Free some, or lower --jobs.")
    except OSError as error:
        _fail(_explain(error))


def _explain(error: OSError) -> str:
    cause = error.strerror or str(error)
    if error.filename:
        return f"{error.filename}: {cause}. Check the path and its permissions."
    if error.errno in (errno.ENOSPC, errno.EFBIG):
        return f"{cause}. Free some space where standard output and temporary files go."
    return f"The system refused an operation: {cause}. Check standard output and TMPDIR, or try --jobs 1."


def _fail(message: str) -> NoReturn:
    with suppress(OSError):
        say(f"Error: {message}")
    sys.exit(FAILED)
