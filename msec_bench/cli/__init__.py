"""The `msec` command. Each subcommand is a thin layer over a public function."""

import io
import os
import sys
from collections.abc import Sequence

import typer

from msec_env import InputError, __version__
from msec_env.utils.extras import MissingExtraError
from msec_env.utils.progress import talkative

from . import benchmarks, bookings, comparing, reviewing, training
from .helping import SectionedCommand
from .messages import note, warnings_as_notes
from .parsing import expand_option_groups, join_number_lists, refuse_second_keys

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"msec-env {__version__}")
        raise typer.Exit


@app.callback()
def msec(
    version: bool = typer.Option(
        False,
        "--version",
        callback=_print_version,
        is_eager=True,
        help="Show the version and exit.",
    ),
) -> None:
    """The multi-secretary problem, with exact regret.

    N candidates arrive one by one, at most K may be accepted, and each decision is final. Regret is
    what a policy earns less than the best K in hindsight. Start with: msec play
    """


for _command in (
    reviewing.play,
    comparing.compare,
    training.train,
    reviewing.review,
    benchmarks.bench,
    benchmarks.sweep,
    benchmarks.paper,
    bookings.replay,
    bookings.table,
):
    app.command(cls=SectionedCommand)(expand_option_groups(_command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Bad input exits with status 2 and one message."""
    if arguments is None:
        # Only arguments that Typer reads for itself have their wildcards expanded on Windows.
        sys.argv[1:] = join_number_lists(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    try:
        refuse_second_keys(sys.argv[1:] if arguments is None else arguments)
        with talkative(), warnings_as_notes():
            app(None if arguments is None else join_number_lists(arguments), prog_name="msec")
    except (InputError, MissingExtraError, OSError) as error:
        note(f"msec: error: {error}")
        sys.exit(2)
    except SystemExit as end:
        if end.code == 130 and arguments is None:
            # A thread that is inside the compiler would hold up, or crash, an orderly exit.
            sys.stdout.flush()
            os._exit(130)
        raise
